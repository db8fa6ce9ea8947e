#pragma once

#include <string>
#include <vector>

#include "tools/common/command.hpp"

namespace haul::tools {

std::string help_for(const Command& command);
std::string overview_of(const std::vector<Command>& commands);

}  // namespace haul::tools
