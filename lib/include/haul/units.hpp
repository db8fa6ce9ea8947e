// Time and rate. Sizes are plain byte counts.
#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <limits>

namespace haul {

using Duration = std::chrono::nanoseconds;
// A point on a monotonic clock, real or simulated.
using Time = std::chrono::time_point<std::chrono::steady_clock, Duration>;

constexpr double seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }
constexpr Duration from_seconds(double count) { return Duration(static_cast<Duration::rep>(count * 1e9)); }

class Rate {
 public:
  constexpr Rate() = default;
  static constexpr Rate from_bps(double bits_per_second) { return Rate(bits_per_second); }
  static constexpr Rate unlimited() { return Rate(std::numeric_limits<double>::infinity()); }
  // The rate that moves `bytes` in `time`.
  static constexpr Rate of(double bytes, Duration time) {
    return time > Duration::zero() ? Rate(bytes * 8 / seconds(time)) : unlimited();
  }

  constexpr double bps() const { return bps_; }
  constexpr double bytes_in(Duration time) const { return bps_ / 8 * seconds(time); }
  // The rate must be above zero.
  constexpr Duration time_for(double bytes) const { return from_seconds(bytes * 8 / bps_); }

  friend constexpr auto operator<=>(Rate, Rate) = default;
  friend constexpr Rate operator+(Rate a, Rate b) { return Rate(a.bps_ + b.bps_); }
  friend constexpr Rate operator-(Rate a, Rate b) { return Rate(a.bps_ - b.bps_); }
  friend constexpr Rate operator*(Rate rate, double factor) { return Rate(rate.bps_ * factor); }
  friend constexpr double operator/(Rate a, Rate b) { return a.bps_ / b.bps_; }

 private:
  constexpr explicit Rate(double bps) : bps_(bps) {}
  double bps_ = 0;
};

}  // namespace haul
