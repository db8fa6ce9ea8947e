#pragma once

#include <asio/io_context.hpp>

#include "haul/connection.hpp"
#include "tools/common/host_port.hpp"
#include "tools/remote/arguments.hpp"
#include "tools/remote/child.hpp"

namespace haul::tools {

// haul on another host, started through the user's ssh. There, a NearEnd stands for this end.
class FarEnd {
 public:
  // Runs "haul `subcommand`" at `login`, which is [user@]host, and waits until it listens. `subcommand` goes
  // to the remote shell as it is; anything of the user's belongs in the request. Throws Failure.
  FarEnd(const RemoteArguments& arguments, const std::string& login, std::string_view subcommand,
         Request request = {});
  // Hangs up, which ends it.
  ~FarEnd();

  // Made for this run.
  const SharedKey& key() const { return key_; }
  // Runs `context` until a connection stands, with key() put into the options. It tries both the name that
  // ssh used and the address at which ssh arrived. Throws Failure.
  Connection connect(asio::io_context& context, Options options);

  // ssh's standard input and output, which are the far end's.
  Child& ssh() { return ssh_; }

 private:
  void await_ready(const RemoteArguments& arguments);

  std::string login_;
  std::optional<PortRange> ports_;
  SharedKey key_ = SharedKey::generate();
  Child ssh_;
  std::vector<std::string> hosts_;
  std::uint16_t port_ = 0;
};

}  // namespace haul::tools
