// What MKC and NMKC share: one step of a rate law per router interval, and a guard for when routers are
// absent, are not at the bottleneck, or lie.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/spec.hpp"
#include "base/units.hpp"
#include "haul/controller.hpp"

namespace haul::cc {

struct RateStep {
  Rate x;        // what the flow sent in the interval that q describes
  double q = 0;  // the router's loss, from -1 to 1
  Rate alpha;
  double beta = 0;
  bool new_flow = false;  // in its first two round trips
};

using RateLaw = Rate (*)(const RateStep& step);

Rate mkc_law(const RateStep& step);

// Reads alpha and beta.
ControllerFactory router_driven(RateLaw law, Spec& spec);

}  // namespace haul::cc
