// A client's half of the handshake.
#pragma once

#include <system_error>
#include <vector>

#include "core/handshake.hpp"

namespace haul::core {

class Caller {
 public:
  // `hello_size` is the datagram's: padding it proves that the path carries the base packet size.
  Caller(Time now, const Options& options, wire::ConnectionId id, std::size_t hello_size,
         const Environment& environment);

  // Writes a hello if one is due, and gives its size.
  std::size_t transmit(Time now, MutableBytes buffer);
  std::optional<Agreement> receive(Time now, const wire::Header& header, Bytes datagram);
  // After an agreement. The attempt's number is not authenticated, so this is only a first guess.
  Duration rtt() const { return rtt_; }

  Time deadline() const { return std::min(next_hello_at_, give_up_at_); }
  // No error while there is hope.
  std::error_code failure(Time now) const;

 private:
  void on_refusal(Time now, std::uint8_t reason);

  crypto::Pattern pattern_;
  wire::Parameters offer_;
  crypto::Noise noise_;
  std::vector<std::uint8_t> message_;

  std::vector<Time> attempts_;  // the first kTimedAttempts
  std::uint32_t attempt_count_ = 0;
  unsigned refusals_ = 0;
  Time next_hello_at_;
  Time give_up_at_;
  std::error_code error_;
  Duration rtt_{};
};

}  // namespace haul::core
