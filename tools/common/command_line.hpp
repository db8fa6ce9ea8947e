#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tools/common/command.hpp"

namespace haul::tools {

// Runs the subcommand that `words` name, shows whatever it throws, and returns the exit status.
int run_command_line(const std::vector<Command>& commands, std::vector<std::string> words,
                     std::string_view version);

}  // namespace haul::tools
