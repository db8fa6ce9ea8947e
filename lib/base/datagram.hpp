// Addresses and datagrams, free of any socket interface.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/units.hpp"

namespace haul {

struct Address {
  static constexpr std::array<std::uint8_t, 12> kV4Prefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};

  std::array<std::uint8_t, 16> ip{};  // IPv4 is mapped, as ::ffff:a.b.c.d
  std::uint32_t scope = 0;
  std::uint16_t port = 0;

  static constexpr Address v4(std::array<std::uint8_t, 4> ip, std::uint16_t port) {
    return {.ip = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, ip[0], ip[1], ip[2], ip[3]}, .port = port};
  }
  bool is_v4() const { return std::equal(kV4Prefix.begin(), kV4Prefix.end(), ip.begin()); }
  // What IP and UDP add to a datagram.
  std::uint32_t header_size() const { return is_v4() ? 28 : 48; }
  friend bool operator==(const Address&, const Address&) = default;
};

// A socket on a wildcard address must answer from the address that was called, so both ends are kept.
struct Route {
  Address remote;
  Address local;  // all zero: the system's choice
};

// As in the IP header.
enum class Ecn : std::uint8_t { kNotCapable = 0, kCapable1 = 1, kCapable = 2, kCongested = 3 };

// Datagrams that share a route, laid end to end as GSO and GRO do: all but the last are segment_size long.
struct Datagrams {
  MutableBytes bytes;
  std::size_t segment_size = 0;
  Route route;
  Ecn ecn = Ecn::kNotCapable;

  bool empty() const { return bytes.empty(); }
  std::size_t count() const { return empty() ? 0 : (bytes.size() + segment_size - 1) / segment_size; }
  MutableBytes operator[](std::size_t index) const {
    const MutableBytes rest = bytes.subspan(index * segment_size);
    return rest.first(std::min(segment_size, rest.size()));
  }
};

}  // namespace haul
