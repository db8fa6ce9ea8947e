// HighSpeed TCP (RFC 3649): the larger the window, the faster it grows and the less it gives up.
#include <cmath>

#include "cc/laws.hpp"
#include "cc/loss_based.hpp"

namespace haul::cc {
namespace {

constexpr double kLowWindow = 38;
constexpr double kHighWindow = 83000;
constexpr double kHighDecrease = 0.1;

double b(double window) {
  const double position = std::log(window / kLowWindow) / std::log(kHighWindow / kLowWindow);
  return std::lerp(0.5, kHighDecrease, std::clamp(position, 0.0, 1.0));
}

double a(double window) {
  if (window <= kLowWindow) return 1;
  const double p = 0.078 / std::pow(window, 1.2);
  return std::max(1.0, window * window * p * 2 * b(window) / (2 - b(window)));
}

class Hstcp final : public WindowLaw {
 public:
  double increase(double window, const Growth& growth) override {
    return window + a(window) * growth.acked / window;
  }
  double decrease(double window) override { return (1 - b(window)) * window; }
};

}  // namespace

ControllerFactory configure_hstcp(Spec& spec) { return loss_based(Hstcp(), LossBased::Settings::from(spec)); }

}  // namespace haul::cc
