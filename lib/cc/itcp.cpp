// I-TCP (Yang, Wu: An AIMD Algorithm for High-speed Long Distance Networks, 2006). Each epoch begins as
// Reno, and turns to a high-speed mode if congestion stays away.
#include "cc/laws.hpp"
#include "cc/loss_based.hpp"

namespace haul::cc {
namespace {

struct ItcpParameters {
  double alpha_low = 1;
  double alpha_high = 20;
  double delta_low = 19;  // the growth after which the mode switches
  double beta = 0.5;
};

class Itcp final : public WindowLaw {
 public:
  explicit Itcp(const ItcpParameters& parameters) : parameters_(parameters) {}

  double increase(double window, const Growth& growth) override {
    if (!epoch_start_) epoch_start_ = window;
    const double alpha = high_speed(window) ? parameters_.alpha_high : parameters_.alpha_low;
    return window + alpha * growth.acked / window;
  }

  double decrease(double window) override {
    const double delta =
        high_speed(window) ? parameters_.beta * (parameters_.alpha_high - parameters_.alpha_low) : 0;
    previous_start_ = epoch_start_;
    epoch_start_.reset();
    return parameters_.beta * window - delta;
  }

  void undo() override { epoch_start_ = previous_start_; }
  void yield(double /*window*/) override { epoch_start_.reset(); }

 private:
  bool high_speed(double window) const {
    return epoch_start_ && window - *epoch_start_ > parameters_.delta_low;
  }

  ItcpParameters parameters_;
  std::optional<double> epoch_start_;  // the window after the last back-off
  std::optional<double> previous_start_;
};

}  // namespace

ControllerFactory configure_itcp(Spec& spec) {
  ItcpParameters chosen;
  chosen.alpha_low = spec.number("low", 0.01, 1e4).value_or(chosen.alpha_low);
  chosen.alpha_high = spec.number("high", 0.01, 1e4).value_or(chosen.alpha_high);
  chosen.delta_low = spec.number("switch", 0, 1e6).value_or(chosen.delta_low);
  chosen.beta = spec.number("beta", 0.01, 0.99).value_or(chosen.beta);
  if (chosen.alpha_high < chosen.alpha_low) spec.reject("high must be at least as large as low");
  return loss_based(Itcp(chosen), LossBased::Settings::from(spec, LossBased::Settings::Role::kForRealPaths));
}

}  // namespace haul::cc
