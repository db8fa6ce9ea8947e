// A controller after TCP Vegas: it keeps two to four of its packets queued at the bottleneck.
#pragma once

#include <algorithm>
#include <haul/controller.hpp>

class Vegas : public haul::Controller {
 public:
  std::string name() const override { return "vegas"; }

  void on_start(const haul::StartEvent& start) override { packet_size_ = start.packet_size; }

  void on_ack(const haul::AckEvent& ack) override {
    packet_size_ = ack.packet_size;
    has_lost_ = has_lost_ || ack.lost_packets > 0;
    // Once per round trip: when a packet is acknowledged that was sent after the last decision.
    if (!ack.sample || ack.sample->packet < round_end_) return;
    round_end_ = ack.next_packet;

    const double queued = window_ * (1 - haul::seconds(ack.min_rtt) / haul::seconds(ack.sample->rtt));
    if (has_lost_ || queued > 4) {
      window_ = std::max(2.0, has_lost_ ? window_ * 0.75 : window_ - 1);
      is_starting_ = has_lost_ = false;
    } else if (queued < 2 && !ack.app_limited) {
      window_ += is_starting_ ? window_ : 1;
    }
    pacing_rate_ = haul::Rate::of(window_ * packet_size_, ack.smoothed_rtt) * 1.25;
  }

  void on_timeout(haul::Time /*now*/) override { window_ = 2; }

  haul::Control control() const override {
    return {.window = static_cast<std::uint64_t>(window_ * packet_size_), .pacing_rate = pacing_rate_};
  }

 private:
  double window_ = 10;  // packets
  double packet_size_ = 0;
  haul::Rate pacing_rate_ = haul::Rate::unlimited();
  std::uint64_t round_end_ = 0;
  bool is_starting_ = true;
  bool has_lost_ = false;
};
