// Whether the routers' feedback can be believed. A router that is honest, and at the bottleneck, accounts for
// the loss and the queue that the flow measures for itself.
#pragma once

#include "base/units.hpp"
#include "haul/controller.hpp"

namespace haul::cc {

class RouterTrust {
 public:
  // With a fixed gamma the published law overloads the link for good, and q accounts for that loss. With a
  // steered one q is above zero too, and accounts for nothing.
  explicit RouterTrust(bool bears_overload) : bears_overload_(bears_overload) {}

  // `q` is the latest feedback, from -1 to 1, and `rate` what the flow makes of it.
  void on_ack(const AckEvent& event, double q, Rate rate);

  bool trusted() const { return doubted_at_ == kNever; }
  // Not yet enough to withdraw trust, but too much to believe that there is room.
  bool loses_unexplained() const { return loses_unexplained_; }

 private:
  bool explains_loss(const AckEvent& event, double q, Rate rate);
  bool explains_queue(const AckEvent& event, double q);

  bool bears_overload_;
  Time doubted_at_ = kNever;
  Duration probation_ = 5s;  // grows, or a forger could abuse trust each time it came back
  double unexplained_bytes_ = 0;
  bool loses_unexplained_ = false;
  // The low point of the RTT since the router began to report room, and when it was last near that.
  Duration lowest_rtt_ = Duration::max();
  Time queue_low_at_;
};

}  // namespace haul::cc
