// A controller that asks the path questions. It overloads the bottleneck just until the buffer overflows,
// lets the queue drain, and then sends well below the bottleneck's rate, where any loss is random.
#pragma once

#include <memory>

#include "tools/perf/path_estimate.hpp"

namespace haul::tools::perf {

// No probe lasts longer. Most take one to four seconds.
constexpr Duration kLongestProbe = 30s;

// `carried` is a rate that the path is known to deliver. Stop sending once log->finished is set.
ControllerFactory probe(Rate carried, std::shared_ptr<ProbeLog> log);

}  // namespace haul::tools::perf
