// What the two ends of a transfer tell each other about their connection, as "name=value name=value".
#pragma once

#include <string>
#include <string_view>

#include "haul/statistics.hpp"
#include "tools/common/thread_load.hpp"

namespace haul::tools {

struct Gauges {
  Statistics statistics;  // as far as summaries and what_limited() use them
  Load load;
  Duration elapsed{};  // since that end began the transfer
};

std::string to_text(const Gauges& gauges);
// Passes over what it does not know or cannot read.
Gauges parse_gauges(std::string_view text);

}  // namespace haul::tools
