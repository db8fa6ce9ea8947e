// NMKC's half in the router: it measures the load in each interval and writes it into packets.
#pragma once

#include "haul/controller.hpp"
#include "router/config.hpp"
#include "router/packet.hpp"

namespace haul::router {

class FeedbackMeter {
 public:
  FeedbackMeter(const FeedbackConfig& config, Time start, std::uint32_t router);

  // Stamping on arrival lets a sender tell which of its packets each interval counted.
  void on_arrival(Time now, Packet& packet, Rate capacity, std::uint64_t queued_bytes);

 private:
  void end_interval(Rate capacity, std::uint64_t queued_bytes);

  FeedbackConfig config_;
  double gamma_;
  Time interval_end_;
  std::uint64_t arrived_bytes_ = 0;
  RouterFeedback latest_;
};

}  // namespace haul::router
