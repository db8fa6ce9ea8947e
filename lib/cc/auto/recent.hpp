#pragma once

#include <algorithm>
#include <array>

#include "base/units.hpp"

namespace haul::cc::automatic {

// The largest value of the last one to two periods.
class RecentMax {
 public:
  explicit RecentMax(Duration period) : period_(period) {}

  void add(Time now, Duration value) {
    if (now >= until_) {
      halves_ = {now >= until_ + period_ ? value : halves_[1], value};
      until_ = now + period_;
    }
    halves_[1] = std::max(halves_[1], value);
  }
  Duration get() const { return std::max(halves_[0], halves_[1]); }
  void forget() { *this = RecentMax(period_); }

 private:
  Duration period_;
  Time until_ = Time::min();
  std::array<Duration, 2> halves_{};
};

}  // namespace haul::cc::automatic
