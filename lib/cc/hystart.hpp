// HyStart++ (RFC 9406): leaves slow start when the RTT rises, before the buffer overflows.
#pragma once

#include <optional>

#include "cc/round.hpp"

namespace haul::cc {

class Hystart {
 public:
  // Call after the meter has seen the event.
  void on_ack(const RoundMeter& rounds, bool round_ended);
  void finish() { done_ = true; }

  bool done() const { return done_; }
  // Packets to add to the window for each one acknowledged.
  double growth() const { return rtt_at_rise_ ? 0.25 : 1; }

 private:
  std::optional<Duration> rtt_at_rise_;  // set while waiting to see whether a rise lasts
  int cautious_rounds_ = 0;
  bool done_ = false;
};

}  // namespace haul::cc
