#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace haul::tools {

constexpr std::uint16_t kDefaultPort = 7400;

struct HostPort {
  std::string host;  // without brackets; empty: every local address
  std::uint16_t port = kDefaultPort;

  std::string to_string() const;
};

// Both throw std::invalid_argument.
// HOST, HOST:PORT, IPV6 or [IPV6]:PORT.
HostPort parse_destination(std::string_view text);
// The same, and also PORT or :PORT alone. Port 0 lets the system choose.
HostPort parse_listen_address(std::string_view text);

}  // namespace haul::tools
