// One function, and one file, for each subcommand.
#pragma once

#include "tools/common/command.hpp"

namespace haul::tools {

Command keygen_command();
Command perf_command();
Command report_command();
Command send_command();
Command recv_command();
Command cp_command();
Command rsh_command();
Command far_cp_command();
Command far_rsh_command();
Command far_perf_command();
Command router_command();
Command sim_command();
// Describes `commands`, which must outlive it.
Command manual_command(const std::vector<Command>& commands);

}  // namespace haul::tools
