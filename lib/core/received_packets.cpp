#include "core/received_packets.hpp"

#include <utility>

#include "core/rtt.hpp"

namespace haul::core {

void ReceivedPackets::add(const Arrival& arrival) {
  const bool in_order = arrival.number == next_;
  ++count_;
  if (arrival.number < next_) ++reordered_;
  next_ = std::max(next_, arrival.number + 1);
  ranges_.insert({arrival.number, arrival.number + 1});
  if (ranges_.range_count() > kMaxRanges) forget_below(ranges_.front().end);
  if (arrival.ecn != Ecn::kNotCapable) ++(arrival.ecn == Ecn::kCongested ? ecn_.congested : ecn_.capable);
  if (!arrival.asks_for_ack) return;

  std::uint64_t& lowest = recent_lowest_[acks_sent_ % kRepeats];
  lowest = std::min(lowest, arrival.number);
  if (arrival.number >= timed_packet_) {
    timed_packet_ = arrival.number;
    timed_at_ = std::max(arrival.time, origin_);
  }
  const bool urgent = ++unacked_ >> arrival.ack_exponent != 0 || !in_order;
  ack_deadline_ = std::min(ack_deadline_, urgent ? arrival.time : arrival.time + kMaxAckDelay);
}

void ReceivedPackets::write_ack(wire::Writer& out, Time now, std::size_t room) {
  const std::uint64_t lowest = std::ranges::min(recent_lowest_);
  std::size_t size = wire::kMaxAckSizeWithoutRanges;
  reported_.clear();
  ranges_.visit_descending([&](Range range) {
    size += wire::varint_size(range.size());
    if (!reported_.empty()) {
      size += wire::varint_size(reported_.back().begin - range.end);
      if (range.end <= lowest || size > room) return false;
    }
    reported_.push_back(range);
    return reported_.size() < wire::kMaxAckRanges;
  });
  std::ranges::reverse(reported_);
  write_frame(out, wire::Ack{.ranges = reported_,
                             .delay = std::max(now - timed_at_, Duration::zero()),
                             .received_at = timed_at_ - origin_,
                             .ecn = ecn_,
                             .feedback = std::exchange(feedback_, std::nullopt)});
  recent_lowest_[++acks_sent_ % kRepeats] = kNone;
  unacked_ = 0;
  ack_deadline_ = kNever;
}

void ReceivedPackets::shrink() {
  if (!empty()) forget_below(ranges_.back().begin);
  reported_ = std::vector<Range>();
}

void ReceivedPackets::forget_below(std::uint64_t number) {
  ranges_.erase({0, number});
  forgotten_below_ = number;
}

}  // namespace haul::core
