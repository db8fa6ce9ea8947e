// RTT samples with what the way back added taken out, by the receiver's timestamps.
#pragma once

#include "cc/auto/recent.hpp"
#include "haul/controller.hpp"

namespace haul::cc::automatic {

class DelayFilter {
 public:
  // The event has a sample.
  Duration add(const AckEvent& event) {
    const AckSample& sample = *event.sample;
    const Duration way_out = sample.received_at - sample.sent_at.time_since_epoch();
    // The two clocks' offset cancels, and they do not drift apart in so short a time.
    quickest_return_.add(event.now, way_out - sample.rtt);
    const Duration rtt =
        std::clamp(way_out - quickest_return_.get(), std::min(event.min_rtt, sample.rtt), sample.rtt);
    if (last_ > Duration::zero()) jitter_ += (std::chrono::abs(rtt - last_) - jitter_) / 32;
    wait_on_return_ += (sample.rtt - rtt - wait_on_return_) / 32;
    return last_ = rtt;
  }

  // The mean change from one sample to the next, in which time a queue hardly moves.
  Duration jitter() const { return jitter_; }
  Duration wait_on_return() const { return wait_on_return_; }

 private:
  RecentMax quickest_return_{1s};  // negated
  Duration last_{};
  Duration jitter_{};
  Duration wait_on_return_{};
};

}  // namespace haul::cc::automatic
