// MKC (Zhang, Kang, Loguinov: Delay-independent Stability and Performance of Distributed Congestion Control,
// 2007).
#include "cc/laws.hpp"
#include "cc/router_driven.hpp"

namespace haul::cc {

Rate mkc_law(const RateStep& step) { return step.x * (1 - step.beta * step.q) + step.alpha; }

ControllerFactory configure_mkc(Spec& spec) { return router_driven(mkc_law, spec); }

}  // namespace haul::cc
