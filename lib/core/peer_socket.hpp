// Bounds what waits in the peer's socket. No controller can: round trips leave that wait out, so a receiver
// that is slower than its path shows no queue until it overflows.
#pragma once

#include "core/rtt.hpp"

namespace haul::core {

class PeerSocket {
 public:
  // `room` is the peer's word. With none, nothing is bounded.
  explicit PeerSocket(std::uint64_t room = 0) : room_(room) {}

  void on_sample(Rate delivery_rate, const Rtt& rtt);
  // Another batch may leave while less than this is in flight.
  std::uint64_t flight_limit() const { return flight_limit_; }

 private:
  static constexpr std::uint64_t kUnlimited = ~std::uint64_t{0};

  std::uint64_t room_;
  std::uint64_t flight_limit_ = kUnlimited;
};

}  // namespace haul::core
