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
  enum class Finding { kNothing, kQueueEmptied, kQueueOfOthers, kLongerPath };

  explicit Drains(const StartEvent& event) : clock_offset_(event.wall_clock - event.now.time_since_epoch()) {
    floors_.fill(Duration::max());
  }

  bool has_base_rtt() const { return base_ != Duration::max(); }
  Duration base_rtt() const { return base_; }
  void add_rtt(Duration rtt) { base_ = std::min(base_, rtt); }

  // A flow that has the link to itself needs fewer. Gives whether one starts now.
  bool start_if_due(Time now, bool alone) {
    const Duration clock = now.time_since_epoch() + clock_offset_;
    const Time end = now - clock % kPeriod + kLength;
    if (started_ || now > end - kLength / 4 || (alone && clock / kPeriod % kRareWhenAlone != 0)) return false;
    started_ = now;
    end_ = end;
    floor_ = Duration::max();
    base_before_ = base_;
    return true;
  }
  // `own_queue` is the part of `rtt` that this flow takes out.
  void expect(Duration rtt, Duration own_queue) {
    rtt_before_ = rtt;
    own_queue_ = own_queue;
  }

  bool is_on(Time now) const { return started_ && now < end_; }
  bool is_pending() const { return started_.has_value(); }
  bool covers(Time sent_at) const { return started_ && sent_at >= *started_; }
  // Until a drain fails to lower the base RTT, that may hide a queue which was there at the start.
  double margin() const { return trusted_ ? 0.97 : 0.7; }

  // For each sample that the drain covers. The first one sent after its end concludes it.
  Finding add(Time sent_at, Duration rtt) {
    floor_ = std::min(floor_, rtt);
    if (sent_at < end_) return Finding::kNothing;
    started_.reset();
    floors_[count_++ % floors_.size()] = floor_;
    trusted_ = base_ > base_before_ - kNoise;
    return judge();
  }

 private:
  static constexpr Duration kPeriod = 2s;
  static constexpr Duration kLength = 250ms;
  static constexpr int kRareWhenAlone = 4;
  static constexpr Duration kNoise = 500us;

  Finding judge() {
    const Duration left = floor_ - base_;
    const Duration fall = rtt_before_ - floor_;
    const auto [lowest, highest] = std::ranges::minmax(floors_);
    const bool steady = highest - lowest < std::max(kNoise, left / 32);
    const bool unmoved = own_queue_ > 2 * kNoise && std::chrono::abs(fall) < own_queue_ / 4;
    if (left > 2 * kNoise && unmoved) {
      base_ = floor_;
      return Finding::kLongerPath;
    }
    if (steady) {
      base_ = lowest;
      return left > 2 * kNoise ? Finding::kLongerPath : Finding::kQueueEmptied;
    }
    if (left > 4 * kNoise && left > fall) return Finding::kQueueOfOthers;
    return left < fall / 3 + kNoise ? Finding::kQueueEmptied : Finding::kNothing;
  }

  Duration clock_offset_;
  Duration base_ = Duration::max();
  bool trusted_ = false;
  std::array<Duration, 3> floors_{};  // the lowest RTT in each recent drain
  std::size_t count_ = 0;

  std::optional<Time> started_;
  Time end_;
  Duration floor_{};
  Duration base_before_{};
  Duration rtt_before_{};
  Duration own_queue_{};
};

}  // namespace haul::cc::automatic
