// Listening, and saying where, with errors that say what to do.
#pragma once

#include <asio/ip/udp.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "haul/listener.hpp"
#include "tools/common/failure.hpp"
#include "tools/common/host_port.hpp"
#include "tools/common/output.hpp"

namespace haul::tools {

// The first address of a name. With no host: [::], which takes IPv4 too, or 0.0.0.0 where IPv6 is off.
// Throws Failure.
asio::ip::udp::endpoint resolve(const HostPort& address);
// As parse_destination() reads it. An IPv4 peer of an IPv6 socket shows as IPv4.
HostPort host_port_of(const asio::ip::udp::endpoint& endpoint);

// Both throw Failure.
Listener listen(const asio::any_io_executor& executor, const HostPort& address, const Options& options);
Listener listen(std::span<const asio::any_io_executor> executors, const HostPort& address,
                const Options& options);
Failure listen_failure(const HostPort& address, std::error_code error);

// The `ready` event, and its line for people.
void announce(Output& output, const asio::ip::udp::endpoint& bound);
// With a key that the listener made itself, it adds the command to paste at the other end, which is
// `client_command` with the address in place of {}: "haul send --to {} FILE...".
void announce(Output& output, const asio::ip::udp::endpoint& bound, const std::optional<SharedKey>& made_key,
              std::string_view client_command);

}  // namespace haul::tools
