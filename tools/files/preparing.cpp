#include "tools/files/preparing.hpp"

#include <sys/resource.h>
#include <sys/stat.h>

#include <csignal>

namespace haul::tools {

void add_selection_options(Command& command, transfer::SendJob& job) {
  command.option("--exclude", "PATTERN", "Leave out what matches, as in '*.o', 'build/' or '/src/tmp'",
                 job.exclude);
  command.flag("--checksum", "Compare by content where size and time match", job.checksum);
  command.flag("-n,--dry-run", "List what would be sent, and change nothing", job.dry_run);
}

void add_showing_options(Command& command, Showing& showing) {
  command.flag("-q,--quiet", "Show only errors and warnings", showing.quiet);
  command.flag("-v,--verbose", "Say what limited the speed", showing.verbose);
}

void require_a_source(const std::vector<std::string>& paths) {
  std::string causes;
  for (const std::string& path : paths) {
    struct stat status{};
    if (::lstat(path.c_str(), &status) == 0) return;
    const std::string cause = std::generic_category().message(errno);
    causes.append(causes.empty() ? "" : "; ").append(path).append(": cannot read: ").append(cause);
  }
  throw Failure(causes);
}

void prepare_for_files() {
  std::signal(SIGXFSZ, SIG_IGN);
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace haul::tools
