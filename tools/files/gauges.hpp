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

// How a receiver would like its sender to send.
struct Wishes {
  std::string cc;                  // empty: any
  std::uint64_t max_rate_bps = 0;  // zero: any
};

std::string to_text(const Gauges& gauges);
// Empty where there are none.
std::string to_text(Wishes wishes);
// Both pass over what they do not know or cannot read.
Gauges parse_gauges(std::string_view text);
Wishes parse_wishes(std::string_view text);

}  // namespace haul::tools
