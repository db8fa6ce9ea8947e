#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tools/common/command.hpp"
#include "tools/remote/request.hpp"

namespace haul::tools {

struct RemoteArguments {
  std::string ssh = "ssh";  // a command line for the local shell
  std::vector<std::string> ssh_options;
  std::string remote_haul = "haul";
  std::optional<PortRange> ports;
  bool no_fallback = false;
};

// --ssh, --remote-haul and --ports.
void add_remote_options(Command& command, RemoteArguments& arguments);
// Those, --no-fallback, and what goes to ssh as it is: -i, -F, -o, -J, -4, -6, and its port under
// `port_flag`.
void add_ssh_like_options(Command& command, RemoteArguments& arguments, const std::string& port_flag);

// [user@]host:path, by scp's rules.
struct RemotePath {
  std::string login;  // [user@]host
  std::string path;   // never empty

  // Empty for a local path: one with no colon, or a slash before it.
  static std::optional<RemotePath> parse(const std::string& text);
};

}  // namespace haul::tools
