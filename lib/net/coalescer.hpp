// Being woken for every datagram of a steady flow costs more than the datagrams do. This decides when a
// receiver had better nap and then take them together. Arrival times are the kernel's, so no measurement
// suffers.
#pragma once

#include <algorithm>
#include <utility>

#include "base/datagram.hpp"
#include "wire/header.hpp"

namespace haul::net {

class Coalescer {
 public:
  static constexpr Duration kLongestNap = 500us;

  explicit Coalescer(std::uint64_t socket_buffer) : room_(socket_buffer / kBufferShare) {}

  // The header is not authenticated yet. A forged one can cause a nap or prevent one, and no more.
  void on_message(Time arrival, const Datagrams& run) {
    if (const Duration elapsed = arrival - period_start_; elapsed >= kPeriod) {
      time_per_byte_ = seconds(elapsed) / static_cast<double>(std::max<std::size_t>(bytes_, 1));
      time_per_message_ = elapsed / std::max(messages_, 1);
      period_start_ = arrival;
      bytes_ = messages_ = 0;
    }
    bytes_ += run.bytes.size();
    ++messages_;
    const auto header = wire::read_header(run[run.count() - 1]);
    const std::size_t per_ack = header ? run.segment_size << header->ack_exponent : 0;
    patience_ = std::min(patience_, per_ack);
  }

  // For the messages since the last call: no longer than their senders take from one ACK to the next, so
  // a sender that waits for an answer gets it at once. Zero where a nap would not pay.
  Duration take_nap() {
    const std::size_t patience = std::exchange(patience_, kNothingCame);
    if (patience == kNothingCame) return {};
    const double filling = time_per_byte_ * static_cast<double>(std::min(patience, room_));
    const Duration nap = from_seconds(std::min(filling, seconds(kLongestNap)));
    return nap >= kFewestMessages * time_per_message_ ? nap : Duration::zero();
  }

 private:
  static constexpr Duration kPeriod = 2ms;
  static constexpr int kFewestMessages = 3;
  // The system charges a datagram up to twice its size, and the rate may rise.
  static constexpr std::uint64_t kBufferShare = 8;
  static constexpr std::size_t kNothingCame = ~std::size_t{0};

  std::size_t room_;
  std::size_t patience_ = kNothingCame;  // in bytes

  Time period_start_;
  std::size_t bytes_ = 0;
  int messages_ = 0;
  double time_per_byte_ = 0;  // in the last period
  Duration time_per_message_ = kPeriod;
};

}  // namespace haul::net
