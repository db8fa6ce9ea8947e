// Literals and arithmetic for the public units.
#pragma once

#include <cstdint>
#include <span>

#include "haul/units.hpp"

namespace haul {

using namespace std::chrono_literals;

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;

constexpr Time kNever = Time::max();

constexpr Duration scaled(Duration duration, double factor) {
  return Duration(static_cast<Duration::rep>(static_cast<double>(duration.count()) * factor));
}
constexpr double ratio(Duration a, Duration b) { return seconds(a) / seconds(b); }
constexpr double milliseconds(Duration duration) { return seconds(duration) * 1e3; }

constexpr std::uint64_t operator""_KB(unsigned long long n) { return n * 1000; }
constexpr std::uint64_t operator""_MB(unsigned long long n) { return n * 1000 * 1000; }
constexpr std::uint64_t operator""_KiB(unsigned long long n) { return n << 10; }
constexpr std::uint64_t operator""_MiB(unsigned long long n) { return n << 20; }
constexpr std::uint64_t operator""_GiB(unsigned long long n) { return n << 30; }
constexpr Rate operator""_kbit(unsigned long long n) { return Rate::from_bps(static_cast<double>(n) * 1e3); }
constexpr Rate operator""_Mbit(unsigned long long n) { return Rate::from_bps(static_cast<double>(n) * 1e6); }
constexpr Rate operator""_Gbit(unsigned long long n) { return Rate::from_bps(static_cast<double>(n) * 1e9); }

}  // namespace haul
