// Shorthand for tests of controllers on real connections.
#pragma once

#include "sim/simulation.hpp"

namespace haul::sim::controllers {

using router::LinkConfig;
using router::packets;

// Measured over its second half.
inline Scenario on_one_link(Duration duration, const LinkConfig& link, const std::vector<Flow>& flows) {
  return {.duration = duration, .measure = Span{duration / 2, duration}, .links = {link}, .flows = flows};
}

inline double queue_ms(const Period& period) { return milliseconds(period.links[0].queue_delay.mean()); }

inline double mbit(const Period& period, std::size_t flow) { return period.flows[flow].throughput / 1_Mbit; }

}  // namespace haul::sim::controllers
