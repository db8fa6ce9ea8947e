#pragma once

#include <span>

#include "tools/report/run.hpp"

namespace haul::tools::report {

// One HTML file that fetches nothing and runs no script. Without a title, the runs give one.
std::string page_of(std::span<const Run> runs, const std::string& title);

}  // namespace haul::tools::report
