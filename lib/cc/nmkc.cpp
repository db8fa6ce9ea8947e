// NMKC (Peng, Zhang, Jiang, Dou: A Congestion Control Method with Quick Fairness Convergence Speed, 2010).
#include <algorithm>
#include <cmath>

#include "cc/laws.hpp"
#include "cc/router_driven.hpp"

namespace haul::cc {
namespace {

// The paper's term is unbounded near zero.
constexpr double kLeastRootedLoss = 0.01;

// MKC fills the link. Once it is full, a larger step, the same for all flows, evens out their shares.
Rate nmkc_law(const RateStep& step) {
  if (step.q <= 0 || step.new_flow) return mkc_law(step);
  return step.x * (1 - step.beta * step.q) + step.alpha * (1 / std::sqrt(std::max(step.q, kLeastRootedLoss)));
}

}  // namespace

ControllerFactory configure_nmkc(Spec& spec) { return router_driven(nmkc_law, spec); }

}  // namespace haul::cc
