// CUBIC (RFC 9438): the window follows a cubic curve in time, flat where congestion last occurred.
#include <cmath>

#include "cc/laws.hpp"
#include "cc/loss_based.hpp"

namespace haul::cc {
namespace {

constexpr double kC = 0.4;
constexpr double kBeta = 0.7;

// The increase that matches Reno's rate for a flow that keeps `beta` of its window.
constexpr double reno_friendly_alpha(double beta) { return 3 * (1 - beta) / (1 + beta); }

class Cubic final : public WindowLaw {
 public:
  double increase(double window, const Growth& growth) override {
    if (!epoch_.begun) begin_epoch(window);
    epoch_.t += seconds(growth.elapsed);

    const double alpha = epoch_.w_est < epoch_.prior ? reno_friendly_alpha(epoch_.beta) : 1;
    const double reno_step = alpha * growth.acked / window;
    epoch_.w_est += reno_step;
    if (w_cubic(epoch_.t) < epoch_.w_est) return std::max(window, epoch_.w_est);

    const double target = std::clamp(w_cubic(epoch_.t + seconds(growth.rtt)), window, 1.5 * window);
    return window + (target - window) * std::min(1.0, growth.acked / window);
  }

  double decrease(double window) override {
    before_ = epoch_;
    // Fast convergence: a flow that is losing ground makes room for the newcomer.
    const double w_max = window < epoch_.w_max ? window * (1 + kBeta) / 2 : window;
    epoch_ = {.prior = window, .w_max = w_max};
    return window * kBeta;
  }

  void undo() override { epoch_ = before_; }
  void yield(double window) override {
    epoch_ = {.prior = window, .beta = DelayedUpdate::kTheta, .w_max = window};
  }

 private:
  struct Epoch {
    double prior = 0;     // the window before the back-off
    double beta = kBeta;  // the share of it that was kept
    double w_max = 0;
    double w_est = 0;  // what Reno would have
    double k = 0;      // seconds until the curve is back at w_max
    double t = 0;
    bool begun = false;
  };

  void begin_epoch(double window) {
    epoch_.begun = true;
    epoch_.w_max = std::max(epoch_.w_max, window);
    epoch_.w_est = window;
    epoch_.k = std::cbrt((epoch_.w_max - window) / kC);
  }

  double w_cubic(double t) const {
    const double offset = t - epoch_.k;
    return kC * offset * offset * offset + epoch_.w_max;
  }

  Epoch epoch_;
  Epoch before_;
};

}  // namespace

ControllerFactory configure_cubic(Spec& spec) { return loss_based(Cubic(), LossBased::Settings::from(spec)); }

}  // namespace haul::cc
