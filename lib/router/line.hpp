// What lies behind a link's queue: the delay, and all that happens to packets on the way.
#pragma once

#include <algorithm>
#include <optional>

#include "base/random.hpp"
#include "base/ring.hpp"
#include "router/config.hpp"
#include "router/packet.hpp"

namespace haul::router {

// Packets leave in order, none before its time.
class DelayLine {
 public:
  bool empty() const { return packets_.empty(); }
  std::size_t size() const { return packets_.size(); }
  Time deadline() const { return empty() ? kNever : packets_.front().time; }
  void push(Time due, Packet&& packet) {
    packets_.push_back({empty() ? due : std::max(due, packets_.back().time), std::move(packet)});
  }
  Packet pop() {
    if (size() > kLookAhead) __builtin_prefetch(packets_[kLookAhead].packet.bytes.data());
    return packets_.pop_front().packet;
  }

 private:
  // On a long line a packet's bytes have left the cache by the time that it arrives.
  static constexpr std::size_t kLookAhead = 8;

  Ring<TimedPacket> packets_;
};

class Line {
 public:
  Line(Time start, std::uint64_t seed) : start_(start), random_(seed) {}

  // Whether the next packet is lost.
  bool draw_loss(const LinkConfig& config);
  // For a packet whose last bit leaves at `sent`.
  void carry(Time sent, Packet&& packet, const LinkConfig& config);

  std::size_t size() const { return in_order_.size() + overtaken_.size(); }
  // Whether a packet that is carried from now on could be the next to arrive.
  bool can_be_overtaken() const { return in_order_.empty(); }
  Time deadline() const { return std::min(in_order_.deadline(), overtaken_.deadline()); }
  Packet pop() { return (overtaken_.deadline() < in_order_.deadline() ? overtaken_ : in_order_).pop(); }

 private:
  bool happens(double probability) { return probability > 0 && random_.chance(probability); }

  Time start_;
  Random random_;
  bool losing_ = false;
  DelayLine in_order_;
  DelayLine overtaken_;
};

}  // namespace haul::router
