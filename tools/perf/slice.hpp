// A sender's ACKs, summed over stretches long enough to give a rate and a loss.
#pragma once

#include <optional>

#include "base/units.hpp"
#include "haul/controller.hpp"

namespace haul::tools::perf {

struct Losses {
  // Signed, since a packet that turns up late is taken off the count in a later slice.
  std::int64_t lost = 0;
  std::int64_t packets = 0;

  double share() const { return lost > 0 && packets > 0 ? std::min(1.0, double(lost) / double(packets)) : 0; }
  Losses& operator+=(const Losses& more) {
    lost += more.lost;
    packets += more.packets;
    return *this;
  }
};

// What became of the packets that were sent between two ACK samples.
struct Slice {
  Time sent_from;
  Duration send_span{};
  Duration receive_span{};  // on the receiver's clock, so that delays on the way back do not count
  std::uint64_t sent_bytes = 0;
  std::uint64_t delivered_bytes = 0;
  Losses losses;  // as loss recovery declared them
  Duration min_rtt = Duration::max();
  Duration mean_rtt{};
  Duration max_rtt{};

  Rate send_rate() const { return Rate::of(double(sent_bytes), send_span); }
  Rate delivery_rate() const { return Rate::of(double(delivered_bytes), receive_span); }
  // Unlike `losses`, this does not lag, but reordering blurs it by a few packets.
  double missing() const { return 1 - double(delivered_bytes) / double(sent_bytes); }
};

class Slicer {
 public:
  // Gives the slice that this ACK completes.
  std::optional<Slice> add(const AckEvent& event);

 private:
  std::optional<AckSample> first_;
  Slice slice_;
  Duration rtt_sum_{};
  Duration::rep samples_ = 0;
};

}  // namespace haul::tools::perf
