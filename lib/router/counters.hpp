// What a link has done. Subtract an earlier copy to get an interval.
#pragma once

#include <cstdint>
#include <vector>

#include "base/units.hpp"

namespace haul::router {

// The mean is exact. Percentiles are within 1% or 1 us, in at most 28 KB.
class DelayHistogram {
 public:
  void add(Duration delay);
  Duration mean() const { return count_ == 0 ? Duration() : from_seconds(total_seconds_ / count_); }
  // `share` is from 0 to 1.
  Duration percentile(double share) const;
  DelayHistogram& operator-=(const DelayHistogram& earlier);

 private:
  std::vector<std::uint64_t> buckets_;
  std::uint64_t count_ = 0;
  double total_seconds_ = 0;
};

struct Counters {
  Duration elapsed{};
  Duration busy{};

  std::uint64_t arrived = 0;  // packets, like all but sent_bytes
  std::uint64_t sent = 0;     // left the queue
  std::uint64_t sent_bytes = 0;
  std::uint64_t marked = 0;  // with ECN

  std::uint64_t overflowed = 0;     // found the buffer full
  std::uint64_t dropped_early = 0;  // by RED, CHOKe or SF-RED
  std::uint64_t policed = 0;
  std::uint64_t lost_randomly = 0;
  std::uint64_t lost_in_outage = 0;
  std::uint64_t oversized = 0;  // not part of loss(): MTU probes are meant to meet this end

  DelayHistogram queue_delay;  // of the packets sent

  double utilisation() const { return elapsed > Duration::zero() ? ratio(busy, elapsed) : 0; }
  Rate throughput() const { return elapsed > Duration::zero() ? Rate::of(sent_bytes, elapsed) : Rate(); }
  // Shares of the packets that arrived.
  double overflow() const { return share(overflowed); }
  double random_loss() const { return share(lost_randomly); }
  double loss() const { return share(overflowed + dropped_early + policed + lost_randomly + lost_in_outage); }
  double share(std::uint64_t count) const;

  friend Counters operator-(Counters later, const Counters& earlier);
};

}  // namespace haul::router
