// A link's counters, as both the router and the simulator show them.
#pragma once

#include <string>

#include "router/counters.hpp"
#include "tools/common/json.hpp"

namespace haul::tools {

Fields link_fields(const router::Counters& link);

// A table for people: the heading, then one row for each link. The first column is `width` wide.
std::string link_heading(std::size_t width);
std::string link_row(std::string_view name, std::size_t width, const router::Counters& link);

}  // namespace haul::tools
