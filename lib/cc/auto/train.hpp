// A run of packets sent faster than usual, timed at both ends.
#pragma once

#include <algorithm>

#include "base/units.hpp"
#include "haul/controller.hpp"

namespace haul::cc::automatic {

class Train {
 public:
  Train() = default;
  explicit Train(const AckSample& first) : first_(first), last_(first) {}

  // The event has a sample.
  void add(const AckEvent& event) {
    delivered_ += static_cast<double>(event.acked_bytes + event.recovered_bytes);
    last_ = *event.sample;
  }

  const AckSample& last() const { return last_; }
  // These leave out the first sample's packets, which only start the clocks.
  double sent() const { return static_cast<double>(last_.total_sent - first_.total_sent); }
  Duration sending_time() const { return last_.sent_at - first_.sent_at; }
  Duration arrival_time() const { return std::max<Duration>(last_.received_at - first_.received_at, 1us); }
  Rate arrival_rate() const { return Rate::of(delivered_, arrival_time()); }
  // The queue that it built.
  Duration stretch() const { return arrival_time() - sending_time(); }

 private:
  AckSample first_;
  AckSample last_;
  double delivered_ = 0;
};

}  // namespace haul::cc::automatic
