// What send, recv and cp share before a transfer starts: options, checks and the process's limits.
#pragma once

#include "tools/common/command.hpp"
#include "tools/files/watch.hpp"
#include "transfer/sender.hpp"

namespace haul::tools {

// --exclude, --checksum and --dry-run.
void add_selection_options(Command& command, transfer::SendJob& job);
// --quiet and --verbose.
void add_showing_options(Command& command, Showing& showing);
// Throws where none of them exists, so that a slip of the finger troubles no other host.
void require_a_source(const std::vector<std::string>& paths);
// Lifts the limit on open files, and makes the limit on a file's size an error and not a signal.
void prepare_for_files();

}  // namespace haul::tools
