// Every two seconds by the wall clock, all flows of this controller take their own packets out of the queue.
// What remains is the path's base RTT, or a queue that another kind of sender keeps.
#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "base/units.hpp"
#include "haul/controller.hpp"

namespace haul::cc::automatic {

class Drains {
 public:
  struct Finding {
    bool longer_path = false;               // or a noisier one
    std::optional<double> share_of_others;  // in the queue; empty where it was too short to tell
  };

  Drains() = default;
  explicit Drains(const StartEvent& event) : clock_offset_(event.wall_clock - event.now.time_since_epoch()) {}

  bool has_base_rtt() const { return base_ != Duration::max(); }
  Duration base_rtt() const { return base_; }
  void add_rtt(Duration rtt) { base_ = std::min(base_, rtt); }
  // The mean RTT without a queue. Jitter that keeps the packets' order lifts it far above the base.
  Duration empty_rtt() const { return empty_; }
  void add_mean_rtt(Duration mean, Duration jitter) {
    mean_ = mean;
    if (!started_) empty_ = std::min(empty_, mean + 2 * jitter);
  }

  // Holds once for each drain. A flow that has the link to itself, and knows it well, needs fewer.
  bool is_due(Time now, bool alone) {
    const Duration clock = now.time_since_epoch() + clock_offset_;
    const Time end = now - clock % kPeriod + kLength;
    if (started_ || end == end_ || now > end - kLength / 4) return false;
    if (alone && confirmed_ && clock / kPeriod % kRareWhenAlone != 0) return false;
    end_ = end;
    return true;
  }

  // Gives the window to use meanwhile.
  double start(Time now, double window, Duration rtt, Rate capacity) {
    const double kept = window * ratio(std::min(base_, rtt), rtt) * (base_fell_ ? kDeepMargin : kMargin);
    started_ = now;
    in_doubt_ = false;
    floor_ = Duration::max();
    late_sum_ = {};
    late_samples_ = 0;
    mean_before_ = mean_;
    base_before_ = base_;
    rtt_before_ = rtt;
    own_queue_ = std::min(capacity.time_for(window - kept), rtt - base_);
    return kept;
  }

  bool is_on(Time now) const { return started_ && now < end_; }
  bool is_pending() const { return started_.has_value(); }
  bool covers(Time sent_at) const { return started_ && sent_at >= *started_; }
  // A full buffer stands as still as a longer path, so this drain alone proves none.
  void doubt() { in_doubt_ = true; }

  // For each sample that the drain covers. The first one sent after its end concludes it.
  std::optional<Finding> add(Time sent_at, Duration rtt, Duration jitter, bool alone) {
    floor_ = std::min(floor_, rtt);
    if (sent_at > *started_ + (end_ - *started_) / 2) {
      late_sum_ += rtt;
      ++late_samples_;
    }
    if (sent_at < end_) return std::nullopt;
    started_.reset();
    floors_[count_++ % floors_.size()] = floor_;
    const Duration noise = kNoise + jitter;
    base_fell_ = base_ < base_before_ - noise;
    return judge(noise, alone);
  }

 private:
  static constexpr Duration kPeriod = 2s;
  static constexpr Duration kLength = 250ms;
  static constexpr int kRareWhenAlone = 4;
  static constexpr Duration kNoise = 500us;
  static constexpr Duration kMostJitter = 50ms;
  static constexpr int kFewestSamples = 8;
  static constexpr double kMargin = 0.98;
  // The base RTT may hide more of a queue that was there from the start.
  static constexpr double kDeepMargin = 0.75;

  // A queue moves when packets leave it, and others' queues do not stand still for long.
  Finding judge(Duration noise, bool alone) {
    const Duration left = floor_ - base_;
    const Duration fall = rtt_before_ - floor_;
    const auto [lowest, highest] = std::ranges::minmax(floors_);
    const Duration mean = late_sum_ / late_samples_;
    // A queue can take longer to empty than a drain lasts.
    const bool ended_early = own_queue_ > kLength / 2 && late_samples_ < 2;
    const bool unmoved =
        !ended_early && own_queue_ > 2 * noise && std::chrono::abs(mean_before_ - mean) < own_queue_ / 4;
    confirmed_ = mean_before_ - mean > own_queue_ / 2;
    const bool is_jitter =
        (alone || unmoved) && !in_doubt_ && late_samples_ >= kFewestSamples && mean - base_ < kMostJitter;
    empty_ = is_jitter ? mean : std::min(empty_, mean);
    const bool steady = count_ >= floors_.size() && highest - lowest < std::max(noise, left / 32);
    if (steady || (unmoved && !in_doubt_)) {
      base_ = steady ? lowest : floor_;
      return {.longer_path = left > 2 * noise, .share_of_others = 0};
    }
    if (ended_early) return {.share_of_others = 0};
    if (left < 2 * noise) return {.share_of_others = fall > 2 * noise ? std::optional(0.0) : std::nullopt};
    return {.share_of_others = ratio(left, left + std::max(fall, Duration::zero()))};
  }

  Duration clock_offset_{};
  Duration base_ = Duration::max();
  Duration empty_{};
  Duration mean_{};
  bool confirmed_ = false;
  bool base_fell_ = false;
  std::array<Duration, 3> floors_{};  // the lowest RTT in each recent drain
  std::size_t count_ = 0;

  std::optional<Time> started_;
  Time end_;
  bool in_doubt_ = false;
  Duration floor_{};
  Duration late_sum_{};  // of the RTTs in its second half
  int late_samples_ = 0;
  Duration mean_before_{};
  Duration base_before_{};
  Duration rtt_before_{};
  Duration own_queue_{};
};

}  // namespace haul::cc::automatic
