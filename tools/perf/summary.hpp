// A measurement's lines, for people and as JSON.
#pragma once

#include "tools/common/output.hpp"
#include "tools/perf/findings.hpp"

namespace haul::tools::perf {

// `row` has an interval for each flow. `extra` goes into the JSON.
void write_interval_event(Output& output, std::span<const Flow> flows, std::span<const Interval> row,
                          const Fields& extra = {});
std::string interval_heading();
std::string interval_lines(std::span<const Flow> flows, std::span<const Interval> row);

// Each `Findings` is one direction's. `mtu_limit` is where the search for the MTU stopped.
Fields summary_of(std::span<const Flow> flows, std::span<const Findings> directions, std::uint32_t mtu_limit);
std::string summary_text(std::span<const Flow> flows, std::span<const Findings> directions,
                         std::uint32_t mtu_limit);

}  // namespace haul::tools::perf
