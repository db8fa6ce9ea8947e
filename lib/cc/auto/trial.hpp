// Heavy loss that the queue does not explain may still be ours: a policer has no queue, and a buffer that is
// always full shows none. It differs from random loss in one way only: it stops when the sender slows to the
// rate that got through. So try that.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/units.hpp"

namespace haul::cc::automatic {

class Trial {
 public:
  struct Block {
    Duration length{};
    double settled = 0;  // packets
    double lost = 0;
    double unexplained = 0;  // of those lost
  };

  Rate limit() const { return limit_; }

  // Gives whether this round proved that the loss so far was not random.
  bool add(const Block& round, std::uint32_t packet_size) {
    // After a change, the packets that were already under way.
    if (rounds_++ < 0) return false;
    block_ = {block_.length + round.length, block_.settled + round.settled, block_.lost + round.lost,
              block_.unexplained + round.unexplained};
    if (!is_complete()) return false;

    const bool proved = loss() < loss_before_ / 2;
    if (loss_before_ > 0) {
      usual_loss_ = std::min(loss(), kMostUsualLoss);
      loss_before_ = 0;
      suspicious_ = false;
      growth_ = kFirstGrowth;
      if (!proved) limit_ = Rate::unlimited();
    } else if (is_notable()) {
      // A short outage spoils one block, and tells nothing of the rate.
      if (std::exchange(suspicious_, true) || limit_ < delivered(packet_size) * 2) {
        loss_before_ = loss();
        limit_ = std::max(delivered(packet_size), kSlowest);
      }
    } else {
      suspicious_ = false;
      usual_loss_ *= std::exp(-ratio(block_.length, kMemory));
      growth_ = std::min(1.5 * growth_, 1.0);
      limit_ = growth_ < 1 ? limit_ * (1 + growth_) : Rate::unlimited();
    }
    rounds_ = suspicious_ || loss_before_ > 0 ? -1 : 0;
    block_ = {};
    return proved;
  }

 private:
  static constexpr double kLongBlock = 200;
  static constexpr double kShortBlock = 25;
  static constexpr Duration kShortestBlock = 100ms;
  static constexpr Duration kMemory = 10s;
  static constexpr double kNotableLoss = 0.06;
  static constexpr double kMostUsualLoss = 0.35;
  static constexpr double kFirstGrowth = 0.005;
  static constexpr Rate kSlowest = 64_kbit;

  double loss() const { return std::max(0.0, block_.unexplained / block_.settled); }
  Rate delivered(std::uint32_t packet_size) const {
    return Rate::of((block_.settled - block_.lost) * packet_size, block_.length);
  }
  bool is_notable() const { return loss() > 1.5 * usual_loss_ + kNotableLoss; }

  // Only a doubtful block needs many packets.
  bool is_complete() const {
    const bool clear = loss_before_ > 0 ? loss() < loss_before_ / 4 : !is_notable();
    return rounds_ >= 2 && block_.length >= kShortestBlock &&
           (block_.settled >= (clear ? kShortBlock : kLongBlock) || block_.unexplained >= kShortBlock);
  }

  Rate limit_ = Rate::unlimited();
  double growth_ = kFirstGrowth;
  double usual_loss_ = 0;
  bool suspicious_ = false;
  double loss_before_ = 0;  // zero while there is no trial

  int rounds_ = 0;
  Block block_;
};

}  // namespace haul::cc::automatic
