// The packets that wait for a link, in order. Any of them can be taken out.
#pragma once

#include <utility>

#include "base/quantity.hpp"
#include "base/random.hpp"
#include "base/ring.hpp"
#include "router/packet.hpp"

namespace haul::router {

class Buffer {
 public:
  explicit Buffer(Amount capacity) : capacity_(capacity) {}

  bool empty() const { return packets_ == 0; }
  std::uint64_t packets() const { return packets_; }
  std::uint64_t bytes() const { return bytes_; }
  // In the capacity's unit.
  std::uint64_t length() const { return counts_packets() ? packets_ : bytes_; }
  bool has_room_for(const Packet& packet) const {
    return length() + (counts_packets() ? 1 : packet.size) <= capacity_.count;
  }

  void push(Time now, Packet&& packet) {
    ++packets_;
    bytes_ += packet.size;
    slots_.push_back({now, std::move(packet)});
  }

  // These three need a buffer that is not empty.
  TimedPacket& front() { return slots_.front(); }
  Packet& pick(Random& random) {
    for (;;) {
      Packet& packet = slots_[random.below(slots_.size())].packet;
      if (packet.size != 0) return packet;
    }
  }
  // Leaves a hole of size zero, so that nothing has to move.
  Packet take(Packet& queued) {
    Packet packet = std::exchange(queued, {});
    --packets_;
    bytes_ -= packet.size;
    while (!slots_.empty() && slots_.front().packet.size == 0) slots_.pop_front();
    return packet;
  }

 private:
  bool counts_packets() const { return capacity_.unit == Amount::Unit::kPackets; }

  Amount capacity_;
  Ring<TimedPacket> slots_;
  std::uint64_t packets_ = 0;
  std::uint64_t bytes_ = 0;
};

}  // namespace haul::router
