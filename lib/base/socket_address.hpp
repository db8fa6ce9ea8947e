// Addresses to and from the system's structures.
#pragma once

#include <netinet/in.h>

#include <cstring>

#include "base/datagram.hpp"

namespace haul {

// The system's structures overlay each other, and may be unaligned.
template <typename T>
T copied_from(const void* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof(value));
  return value;
}

Address address_of(in_addr ip, std::uint16_t port);
Address address_of(const in6_addr& ip, std::uint32_t scope, std::uint16_t port);
// Other families give the zero address.
Address read_address(const sockaddr* address);

in_addr v4_ip_of(const Address& address);
// Returns the size written. An IPv6 socket needs its IPv4 peers `mapped`.
socklen_t write_address(const Address& address, bool mapped, sockaddr* to);

}  // namespace haul
