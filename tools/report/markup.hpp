#pragma once

#include <string>
#include <string_view>

namespace haul::tools::report {

// Stays text in HTML and in XML, between tags or in a quoted attribute.
std::string markup_escaped(std::string_view text);

}  // namespace haul::tools::report
