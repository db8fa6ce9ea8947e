#pragma once

#include "tools/perf/messages.hpp"

namespace haul::tools::perf {

// What one flow is to do, and what came of it.
struct Flow {
  bool reverse = false;  // the listener sends
  RunOrder order;

  Idled idled;
  Ran ran;
  Received received;
};

struct Probing {
  Probed probed;
  Received received;
};

}  // namespace haul::tools::perf
