#include "tools/common/connecting.hpp"

#include <fmt/core.h>

#include "base/quantity.hpp"
#include "tools/common/listening.hpp"

namespace haul::tools {

Connection connect(asio::io_context& context, const HostPort& to, const Options& options,
                   std::string_view listener_command) {
  std::optional<std::error_code> outcome;
  Connection connection;
  async_connect(context.get_executor(), to.host, to.port, options,
                [&](std::error_code error, Connection made) {
                  outcome = error;
                  connection = std::move(made);
                });
  context.restart();
  while (!outcome && context.run_one() > 0) {
  }
  const std::error_code error = outcome.value_or(asio::error::operation_aborted);
  if (error) throw connect_failure(error, to, options, listener_command);
  return connection;
}

Failure connect_failure(std::error_code error, const HostPort& to, const Options& options,
                        std::string_view listener_command) {
  const std::string place = to.to_string() + " (UDP)";
  const std::string checks = fmt::format(
      "Check that \"{}\" runs there, that both ends use the same key, and that the firewall lets UDP {} in.",
      listener_command, to.port);
  if (error == Error::kNoAnswer) {
    return Failure(fmt::format("no answer from {} in {}", place, format_duration(options.connect_timeout)),
                   checks);
  }
  if (error == Error::kWrongKey) {
    return Failure(place + " does not accept this key",
                   options.server_key ? "Check --server-key, and that this end's public key is among the "
                                        "listener's --authorized-keys."
                                      : "Both ends need the same key, in HAUL_KEY or --key-file.");
  }
  if (error == Error::kWrongApplication) {
    return Failure(fmt::format("{} is haul, but not this version's \"{}\"", place, listener_command),
                   "Check which subcommand listens on that port, and \"haul --version\" at both ends.");
  }
  if (error.category() == asio::error::get_netdb_category() ||
      error.category() == asio::error::get_addrinfo_category()) {
    return Failure(fmt::format("cannot find the host \"{}\": {}", to.host, error.message()),
                   "Check its spelling, or give its address.");
  }
  std::string advice = error.category() == error_category() ? "" : checks;
  if (error == Error::kWrongVersion) advice = "Install the same release of haul at both ends.";
  if (error == Error::kBusy) advice = "Try again later.";
  return Failure(fmt::format("cannot connect to {}: {}", place, error.message()), advice);
}

Failure connection_failure(const Connection& connection, std::error_code error) {
  const HostPort peer = host_port_of(connection.remote_endpoint());
  if (connection.error()) error = connection.error();
  if (error == Error::kTimedOut) {
    return Failure(peer.to_string() + " (UDP) stopped answering",
                   fmt::format("haul may have ended there, the path may be down, or a firewall may now block "
                               "UDP {}.",
                               peer.port));
  }
  const std::string reason = connection.close_reason();
  if (error == Error::kAbortedByPeer && !reason.empty()) {
    return Failure(fmt::format("{} gave up: {}", peer.to_string(), reason));
  }
  return Failure(fmt::format("the connection to {} failed: {}{}", peer.to_string(), error.message(),
                             reason.empty() ? "" : " (" + reason + ")"));
}

}  // namespace haul::tools
