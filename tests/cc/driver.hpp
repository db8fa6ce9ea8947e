// Plays a path to a controller, one round trip at a time, with whatever delay and loss a test dictates.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>

#include "base/units.hpp"
#include "haul/controller.hpp"

namespace haul::cc {

class Driver {
 public:
  static constexpr std::uint32_t kPacket = 1000;
  static constexpr Duration kRtt = 100ms;

  struct Path {
    Duration rtt = kRtt;
    double loss = 0;  // spread evenly over the round
    bool app_limited = false;
    std::optional<RouterFeedback> feedback;
  };

  explicit Driver(std::string_view spec) : controller_(controller(spec)()) {
    controller_->on_start({.now = now_, .rtt = kRtt, .packet_size = kPacket, .seed = 1});
  }

  Control control() const { return controller_->control(); }
  double window() const { return static_cast<double>(control().window) / kPacket; }

  // Acknowledges or loses one window of packets, one by one.
  void round(const Path& path) {
    const std::uint64_t count = in_flight();
    for (std::uint64_t i = 1; i <= count; ++i) {
      now_ += path.rtt / count;
      owed_losses_ += path.loss;
      if (owed_losses_ >= 1 && i > 1) {
        owed_losses_ -= 1;
        lose();
      } else {
        AckEvent ack = acknowledgement(path.rtt, count);
        ack.app_limited = path.app_limited;
        ack.feedback = path.feedback;
        // A round ends at the first packet of the next, so hold that mark one window ahead.
        ack.next_packet = ack.sample->packet + count;
        controller_->on_ack(ack);
      }
    }
  }
  void rounds(int count, const Path& path) {
    for (int i = 0; i < count; ++i) round(path);
  }
  void round() { round(Path()); }
  void rounds(int count) { rounds(count, Path()); }

  // One ACK, `elapsed` after the last, for `bytes` sent in that time.
  void report(Duration elapsed, double bytes, const RouterFeedback& feedback) {
    now_ += elapsed;
    total_sent_ += static_cast<std::uint64_t>(bytes) - kPacket;
    AckEvent ack = acknowledgement(kRtt, 1);
    ack.feedback = feedback;
    controller_->on_ack(ack);
  }

  // Returns the packet's number.
  std::uint64_t lose() {
    AckEvent loss = event();
    loss.lost_packets = 1;
    loss.lost_bytes = kPacket;
    loss.largest_lost = packet_++;
    controller_->on_ack(loss);
    return loss.largest_lost;
  }
  void recover(std::uint64_t packet) {
    AckEvent late = event();
    late.recovered_packets = 1;
    late.recovered_bytes = kPacket;
    late.largest_recovered = packet;
    controller_->on_ack(late);
  }
  void mark() {
    AckEvent ack = acknowledgement(kRtt, 1);
    ack.ecn_marks = 1;
    controller_->on_ack(ack);
  }
  void time_out() { controller_->on_timeout(now_ += 1s); }

 private:
  std::uint64_t in_flight() const {
    const double paced = control().pacing_rate.bytes_in(rtt_) / kPacket;
    return static_cast<std::uint64_t>(std::clamp(paced + 1e-6, 1.0, window()));
  }

  AckEvent event() const {
    return {.now = now_,
            .packet_size = kPacket,
            .next_packet = packet_ + static_cast<std::uint64_t>(window()),
            .in_flight = in_flight() * kPacket,
            .smoothed_rtt = rtt_,
            .min_rtt = min_rtt_};
  }

  AckEvent acknowledgement(Duration rtt, std::uint64_t per_round) {
    rtt_ = rtt;
    min_rtt_ = std::min(min_rtt_, rtt);
    total_sent_ += kPacket;
    AckEvent ack = event();
    ack.acked_packets = 1;
    ack.acked_bytes = kPacket;
    ack.sample = {.packet = packet_++,
                  .sent_at = now_ - rtt,
                  .rtt = rtt,
                  .total_sent = total_sent_,
                  .delivery_rate = Rate::of(static_cast<double>(per_round * kPacket), rtt)};
    return ack;
  }

  std::unique_ptr<Controller> controller_;
  Time now_{1h};
  Duration rtt_ = kRtt;
  Duration min_rtt_ = kRtt;
  std::uint64_t packet_ = 0;
  std::uint64_t total_sent_ = 0;
  double owed_losses_ = 0;
};

}  // namespace haul::cc
