// One function, and one file, for each subcommand.
#pragma once

#include "tools/common/command.hpp"

namespace haul::tools {

Command keygen_command();

}  // namespace haul::tools
