// Tells overflow from the loss that a path has at any rate. A buffer overflows only when it is full, so
// packets that met a short queue show the random loss, and the others are held against that.
#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "cc/auto/recent.hpp"

namespace haul::cc::automatic {

// All counts are packets.
class Losses {
 public:
  double random_share() const { return lost_ > 0 ? std::min(lost_ / settled_, kMostRandom) : 0; }
  // After an overflow, this is the buffer's depth.
  Duration longest_queue() const { return longest_queue_.get(); }
  void forget_queues() { longest_queue_.forget(); }
  void forget_random_loss() { settled_ = lost_ = credit_ = 0; }

  // The ramp fills a buffer only once.
  void note_ramp(Time now, Duration queue) { longest_queue_.add_unrepeated(now, queue); }
  // Applies to the packets added after it. No queue below `shortest_full` can be a full buffer.
  void note_queue(Time now, std::uint64_t packet, Duration queue, Duration shortest_full) {
    longest_queue_.add(now, queue);
    if (queue >= std::max(longest_queue() / 2, shortest_full)) {
      short_since_.reset();
    } else if (!short_since_) {
      short_since_ = packet;
    }
    short_queue_ = short_since_ && last_packet_ >= *short_since_ + kLossLag;
    last_packet_ = packet;
  }

  void add(double settled, double lost) {
    if (!short_queue_) {
      suspect_settled_ += settled;
      suspect_lost_ += lost;
      return;
    }
    const double keep =
        1 - std::min(0.5, settled * std::max(1 / kMemoryPackets, random_share() / kMemoryLosses));
    settled_ = settled_ * keep + settled;
    lost_ = std::max(0.0, lost_ * keep + lost);
    if (lost > 0) run_ += (lost - run_) / 8;
  }

  // The losses since the last call that chance does not explain.
  double take_overflow() {
    const double settled = std::exchange(suspect_settled_, 0);
    const double expected = random_share() * settled * (kMargin + 2 * std::sqrt(run_ / (lost_ + run_)));
    const double most = kDeviations * std::sqrt(expected * run_) + std::min(2 * lost_, kRuns * run_);
    credit_ = std::min(credit_ + expected - std::exchange(suspect_lost_, 0), most);
    if (credit_ > -0.5) return 0;
    return -std::exchange(credit_, 0);
  }

 private:
  // A burst's lost end shows only this many packets later, when the queue may be short again.
  static constexpr std::uint64_t kLossLag = 2;
  static constexpr double kMostRandom = 0.35;
  static constexpr double kMargin = 1.15;
  static constexpr double kDeviations = 3;
  static constexpr double kRuns = 6;
  static constexpr double kMemoryPackets = 200'000;
  static constexpr double kMemoryLosses = 200;

  // One stall of a host would pass for a deep buffer, and from then on overflow for random loss.
  RepeatedMax longest_queue_{5s};
  bool short_queue_ = true;
  std::optional<std::uint64_t> short_since_;
  std::uint64_t last_packet_ = 0;

  double settled_ = 0;
  double lost_ = 0;
  double run_ = 1;  // losses that come together

  double suspect_settled_ = 0;
  double suspect_lost_ = 0;
  double credit_ = 0;  // losses that chance may still bring
};

}  // namespace haul::cc::automatic
