// FAST TCP (Wei, Jin, Low, Hegde, 2006): keeps alpha packets queued, and halves on loss.
#include "cc/default_alpha.hpp"
#include "cc/laws.hpp"
#include "cc/loss_based.hpp"

namespace haul::cc {
namespace {

class Fast final : public WindowLaw {
 public:
  Fast(std::optional<double> alpha, double gamma) : alpha_(alpha), gamma_(gamma) {}

  // Each ACK takes its share of the round trip's step.
  double increase(double window, const Growth& growth) override {
    const Duration rtt = std::max<Duration>(growth.rtt, 1us);
    const double alpha = alpha_ ? *alpha_ : default_alpha(window / seconds(rtt));
    const double target = window * ratio(growth.min_rtt, rtt) + alpha;
    const double next = std::min(2 * window, (1 - gamma_) * window + gamma_ * target);
    return window + (next - window) * std::min(1.0, growth.acked / window);
  }

  double decrease(double window) override { return window / 2; }

 private:
  std::optional<double> alpha_;
  double gamma_;
};

}  // namespace

ControllerFactory configure_fast(Spec& spec) {
  const std::optional<double> alpha = spec.number("alpha", 1, 1e6);
  const Fast law(alpha, spec.number("gamma", 0.01, 1).value_or(0.5));
  return loss_based(law, LossBased::Settings::from(spec));
}

}  // namespace haul::cc
