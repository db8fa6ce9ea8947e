#include "tools/commands.hpp"
#include "tools/common/command_line.hpp"

int main(int argc, char** argv) {
  using namespace haul::tools;
  std::vector<Command> commands = {
      // In the order of --help.
      cp_command(),     send_command(),   recv_command(),    rsh_command(),
      perf_command(),   report_command(), router_command(),  sim_command(),
      keygen_command(), far_cp_command(), far_rsh_command(), far_perf_command(),
  };
  commands.push_back(manual_command(commands));
  return run_command_line(commands, {argv + 1, argv + argc}, HAUL_VERSION);
}
