// BIC (Xu, Harfoush, Rhee, 2004): a binary search for the window at which congestion last occurred.
#include <cmath>

#include "cc/laws.hpp"
#include "cc/loss_based.hpp"

namespace haul::cc {
namespace {

constexpr double kDecrease = 0.125;
constexpr double kMaxStep = 32;  // packets per round trip
constexpr double kMinStep = 0.01;
constexpr double kRenoWindow = 14;  // Reno below this

class Bic final : public WindowLaw {
 public:
  // Half the way to w_max in each round trip; past it, ever faster away.
  double increase(double window, const Growth& growth) override {
    const double distance = window < w_max_ ? (w_max_ - window) / 2 : window - w_max_;
    const double step = window < kRenoWindow ? 1 : std::clamp(distance, kMinStep, kMaxStep);
    return window + step * growth.acked / window;
  }

  double decrease(double window) override {
    previous_w_max_ = w_max_;
    // Fast convergence: a flow that is losing ground makes room for the newcomer.
    w_max_ = window < w_max_ ? window * (1 - kDecrease / 2) : window;
    return window * (window < kRenoWindow ? 0.5 : 1 - kDecrease);
  }

  void undo() override { w_max_ = previous_w_max_; }
  void yield(double window) override { w_max_ = window; }

 private:
  double w_max_ = 0;
  double previous_w_max_ = 0;
};

}  // namespace

ControllerFactory configure_bic(Spec& spec) { return loss_based(Bic(), LossBased::Settings::from(spec)); }

}  // namespace haul::cc
