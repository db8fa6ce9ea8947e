#include "tools/remote/arguments.hpp"

#include <algorithm>

namespace haul::tools {

void add_remote_options(Command& command, RemoteArguments& arguments) {
  command.option("--ssh", "COMMAND", "The ssh command line (default: ssh)", arguments.ssh);
  command.option("--remote-haul", "PATH", "Where haul is at the far end (default: on its PATH)",
                 arguments.remote_haul);
  command.option("--ports", "LOW-HIGH", "The UDP ports to use there (default: 7401-7499, else any)",
                 arguments.ports, PortRange::parse);
}

void add_ssh_like_options(Command& command, RemoteArguments& arguments, const std::string& port_flag) {
  const auto passing = [&arguments](const std::string& flag, bool has_value = true) {
    return [&arguments, flag, has_value](const std::string& value) {
      arguments.ssh_options.push_back(flag);
      if (has_value) arguments.ssh_options.push_back(value);
    };
  };
  command.option(port_flag, "PORT", "ssh's port", passing("-p"));
  command.option("-i", "FILE", "ssh's identity file", passing("-i")).repeated();
  command.option("-F", "FILE", "ssh's configuration file", passing("-F"));
  command.option("-o", "OPTION", "An option for ssh", passing("-o")).repeated();
  command.option("-J", "HOST", "ssh's jump host", passing("-J"));
  command.option("-4", "", "Make ssh use IPv4", passing("-4", false));
  command.option("-6", "", "Make ssh use IPv6", passing("-6", false));
  add_remote_options(command, arguments);
  command.flag("--no-fallback", "Where UDP is blocked, fail and do not go through ssh",
               arguments.no_fallback);
}

std::optional<RemotePath> RemotePath::parse(const std::string& text) {
  std::size_t colon = text.find(':');
  const std::size_t bracket = text.starts_with('[') ? 0 : text.find("@[");
  if (bracket < colon) colon = text.find("]:") == std::string::npos ? std::string::npos : text.find("]:") + 1;
  if (colon == std::string::npos || colon == 0 || text.find('/') < colon) return std::nullopt;

  RemotePath remote{text.substr(0, colon), text.substr(colon + 1)};
  if (bracket < colon) std::erase_if(remote.login, [](char each) { return each == '[' || each == ']'; });
  // Like ".", a home folder that is named alone stands for its contents.
  if (remote.path.empty()) remote.path += '.';
  if (remote.path.starts_with('~') && remote.path.find('/') >= remote.path.size() - 1) remote.path += "/.";
  return remote;
}

}  // namespace haul::tools
