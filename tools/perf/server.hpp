// Answers measurements, from any number of clients at once.
#pragma once

#include <future>

#include "haul/listener.hpp"
#include "tools/perf/workers.hpp"

namespace haul::tools::perf {

// Once `stop` is ready, it gives the clients up to `grace` to finish, tells those that are left, stops the
// workers and returns how many connections it took. The listener must be on those workers. No flow that it
// sends exceeds `max_rate`.
std::uint64_t serve(Listener listener, Rate max_rate, Workers& workers, std::future<void> stop,
                    Duration grace = {});

}  // namespace haul::tools::perf
