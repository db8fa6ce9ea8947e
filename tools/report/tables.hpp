// The summaries of runs, as pieces of HTML.
#pragma once

#include <span>

#include "tools/report/run.hpp"

namespace haul::tools::report {

// One row for each run.
std::string overview_html(std::span<const Run> runs);
// The headline figures, the warnings, the diagnosis and any comparison.
std::string findings_html(const Run& run);
// The rest: delays, counts, flows and links.
std::string details_html(const Run& run);

}  // namespace haul::tools::report
