#pragma once

#include <string>
#include <vector>

#include "tools/common/command.hpp"

namespace haul::tools {

// "-o, --output FILE"
std::string term_for(const Argument& argument);
// What may follow the subcommand's name.
std::vector<std::string> usages_of(const Command& command);

std::string help_for(const Command& command);
std::string overview_of(const std::vector<Command>& commands);

}  // namespace haul::tools
