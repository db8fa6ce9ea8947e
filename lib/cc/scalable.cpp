// Scalable TCP (Kelly, 2003): increase and decrease are both in proportion to the window.
#include "cc/laws.hpp"
#include "cc/loss_based.hpp"

namespace haul::cc {
namespace {

constexpr double kA = 0.01;
constexpr double kB = 0.125;
constexpr double kLegacyWindow = 16;  // Reno below this

class Scalable final : public WindowLaw {
 public:
  // Never slower than Reno, which kA alone is up to 100 packets.
  double increase(double window, const Growth& growth) override {
    return window + std::max(kA, 1 / window) * growth.acked;
  }
  double decrease(double window) override { return window * (window < kLegacyWindow ? 0.5 : 1 - kB); }
};

}  // namespace

ControllerFactory configure_scalable(Spec& spec) {
  return loss_based(Scalable(), LossBased::Settings::from(spec));
}

}  // namespace haul::cc
