// Reno (RFC 5681): one packet more per round trip, half on congestion.
#include "cc/laws.hpp"
#include "cc/loss_based.hpp"

namespace haul::cc {
namespace {

class Reno final : public WindowLaw {
 public:
  double increase(double window, const Growth& growth) override { return window + growth.acked / window; }
  double decrease(double window) override { return window / 2; }
};

}  // namespace

ControllerFactory configure_reno(Spec& spec) { return loss_based(Reno(), LossBased::Settings::from(spec)); }

}  // namespace haul::cc
