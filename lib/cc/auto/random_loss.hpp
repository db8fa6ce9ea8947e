// Tells congestion from the loss that a path has at any rate. All counts are packets.
#pragma once

#include <algorithm>
#include <cmath>

namespace haul::cc::automatic {

class RandomLoss {
 public:
  double rate() const { return lost_ > 0 ? std::min(lost_ / settled_, kMost) : 0; }

  // Packets that met no queue, at a rate that the path had already delivered.
  void learn(double settled, double lost) {
    const double keep = std::exp(-std::max(settled / kMemoryPackets, settled * rate() / kMemoryLosses));
    settled_ = settled_ * keep + settled;
    lost_ = std::max(0.0, lost_ * keep + lost);
  }

  // How many of a round's losses chance does not explain.
  double excess(double settled, double lost) {
    const double tolerated = lost_ > 0 ? rate() * (kMargin + 1 / std::sqrt(lost_ + 1)) : 0;
    const double most = 3 * std::sqrt(tolerated * settled) + std::min(lost_, kBurst);
    credit_ = std::min(credit_ + tolerated * settled - lost, most);
    const double excess = std::max(0.0, -credit_);
    credit_ += excess;
    return excess;
  }

 private:
  static constexpr double kMost = 0.35;
  static constexpr double kMargin = 1.15;
  static constexpr double kBurst = 10;
  static constexpr double kMemoryPackets = 200'000;
  static constexpr double kMemoryLosses = 200;

  double settled_ = 0;
  double lost_ = 0;
  double credit_ = 0;  // losses that chance may still bring
};

}  // namespace haul::cc::automatic
