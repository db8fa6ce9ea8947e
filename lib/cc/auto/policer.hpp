// A policer drops what exceeds its rate and has no queue. Its loss differs from random loss in one way only:
// it stops when the sender slows to the rate that got through. So try that.
#pragma once

#include <algorithm>

#include "base/units.hpp"

namespace haul::cc::automatic {

class Policer {
 public:
  Rate limit() const { return limit_; }

  // One round, in packets. Gives whether it proved the loss so far to be a policer's.
  bool add(Duration length, double settled, double lost, std::uint32_t packet_size, bool queue_was_empty) {
    // After a change, the packets that were already under way.
    if (rounds_++ < 0) return false;
    if (!queue_was_empty) {
      if (limit_ != Rate::unlimited()) relax();
      restart(0);
      return false;
    }
    length_ += length;
    settled_ += settled;
    lost_ += lost;
    const bool enough = settled_ >= (lost_ == 0 ? kBlock / 8 : kBlock) || lost_ >= kBlock / 8;
    if (rounds_ < 2 || length_ < kShortestBlock || !enough) return false;
    const double loss = lost_ / settled_;
    const Rate delivered = Rate::of((settled_ - lost_) * packet_size, length_);
    const bool proved = trial_loss_ > 0 && loss < trial_loss_ / 2;
    if (trial_loss_ > 0) {
      usual_loss_ = std::min(loss, kMostUsualLoss);
      trial_loss_ = 0;
      growth_ = kFirstGrowth;
      if (!proved) limit_ = Rate::unlimited();
    } else if (loss > 1.5 * usual_loss_ + kNotableLoss) {
      trial_loss_ = loss;
      limit_ = std::max(delivered, kSlowest);
    } else {
      usual_loss_ = std::min(usual_loss_, (usual_loss_ + loss) / 2);
      relax();
    }
    restart(trial_loss_ > 0 ? -1 : 0);
    return proved;
  }

 private:
  static constexpr double kBlock = 200;
  static constexpr Duration kShortestBlock = 100ms;
  static constexpr double kNotableLoss = 0.06;
  static constexpr double kMostUsualLoss = 0.35;
  static constexpr double kFirstGrowth = 0.005;
  static constexpr Rate kSlowest = 64_kbit;

  void relax() {
    growth_ = std::min(1.5 * growth_, 1.0);
    limit_ = growth_ < 1 ? limit_ * (1 + growth_) : Rate::unlimited();
  }
  void restart(int rounds) {
    rounds_ = rounds;
    length_ = {};
    settled_ = lost_ = 0;
  }

  Rate limit_ = Rate::unlimited();
  double growth_ = kFirstGrowth;
  double usual_loss_ = 0;
  double trial_loss_ = 0;  // before the trial; zero while there is none

  int rounds_ = 0;
  Duration length_{};
  double settled_ = 0;
  double lost_ = 0;
};

}  // namespace haul::cc::automatic
