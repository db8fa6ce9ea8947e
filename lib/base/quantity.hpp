// Quantities as people type and read them. Each parser throws std::invalid_argument, quoting the text and
// naming the mistake; none returns a negative or an infinite value.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "haul/units.hpp"

namespace haul {

constexpr std::uint32_t kMinMtu = 576;
constexpr std::uint32_t kMaxMtu = 65535;

// How much a buffer holds.
struct Amount {
  enum class Unit { kBytes, kPackets };
  std::uint64_t count = 0;
  Unit unit = Unit::kBytes;

  std::uint64_t bytes(std::uint64_t packet_size) const {
    return unit == Unit::kPackets ? count * packet_size : count;
  }
  friend bool operator==(Amount, Amount) = default;
};

Rate parse_rate(std::string_view text);           // 100Mbit, 100 Mbps, 100M, 12MB/s; at least 1 bit/s
std::uint64_t parse_size(std::string_view text);  // 300KB, 4MiB, 1500
std::uint32_t parse_mtu(std::string_view text);   // a size from kMinMtu to kMaxMtu
Amount parse_amount(std::string_view text);       // a size with its unit, or 1000p
Duration parse_duration(std::string_view text);   // 50ms, 2s, 1.5min, 0
double parse_fraction(std::string_view text);     // 1% or 0.01; from 0 to 1
double parse_number(std::string_view text);       // 400, 0.5, 1e-3, 98%

// To three significant digits.
std::string format_rate(Rate rate);              // 94.3 Mbit/s
std::string format_size(std::uint64_t bytes);    // 1.25 GB
std::string format_duration(Duration duration);  // 50 ms, 2.5 s, 3 min 20 s
std::string format_number(double number);        // 0.125, 1500

}  // namespace haul
