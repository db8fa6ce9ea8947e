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

// As RecentMax, but a value counts only as far as one of some time before it came as high.
class RepeatedMax {
 public:
  explicit RepeatedMax(Duration period) : earlier_(period), repeated_(period) {}

  void add(Time now, Duration value) {
    if (now >= slot_end_) {
      earlier_.add(now, slots_[0]);
      slots_ = {slots_[1], Duration::zero()};
      slot_end_ = now + kSlot;
    }
    slots_[1] = std::max(slots_[1], value);
    repeated_.add(now, std::min(value, std::max(earlier_.get(), get())));
  }
  void add_unrepeated(Time now, Duration value) { repeated_.add(now, value); }
  Duration get() const { return repeated_.get(); }
  void forget() {
    earlier_.forget();
    repeated_.forget();
    slots_ = {};
  }

 private:
  static constexpr Duration kSlot = 50ms;

  RecentMax earlier_;
  RecentMax repeated_;
  std::array<Duration, 2> slots_{};  // the highest in each of the last two
  Time slot_end_;
};

}  // namespace haul::cc::automatic
