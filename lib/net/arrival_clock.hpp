// The kernel stamps datagrams by the wall clock, which can step. This moves the stamps to the steady clock.
#pragma once

#include <algorithm>
#include <chrono>

#include "base/units.hpp"

namespace haul::net {

class ArrivalClock {
 public:
  // Takes a reading of both clocks, made after the datagrams were received.
  void compare(Duration wall, Time now) {
    const Duration offset = wall - now.time_since_epoch();
    // Slewing moves both clocks alike, so the offset changes only by a step.
    if (std::chrono::abs(offset - offset_) > kLargestJitter) stepped_ = true;
    offset_ = offset;
    now_ = now;
  }

  // The socket is empty, so no stamp from before a step is left.
  void on_drained() { stepped_ = false; }

  // Unix time less steady time, at the last reading.
  Duration offset() const { return offset_; }

  // A stamp of zero is a missing one.
  Time arrival(Duration stamp) const {
    if (stepped_ || stamp == Duration::zero()) return now_;
    return std::min(now_, Time(stamp - offset_));
  }

 private:
  static constexpr Duration kLargestJitter = 50us;

  Duration offset_{};
  Time now_;
  bool stepped_ = true;
};

}  // namespace haul::net
