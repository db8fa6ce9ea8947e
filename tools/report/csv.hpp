#pragma once

#include <span>

#include "tools/report/run.hpp"

namespace haul::tools::report {

// RFC 4180, with a row for each interval of each flow and link.
std::string csv_of(std::span<const Run> runs);

}  // namespace haul::tools::report
