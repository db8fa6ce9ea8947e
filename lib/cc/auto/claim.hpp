// A sender that fills the buffer would starve one that keeps it short. So hold a share of the link against
// it.
#pragma once

#include <algorithm>

namespace haul::cc::automatic {

// Shares are of the bottleneck's rate.
class Claim {
 public:
  double share() const { return share_; }

  // `ours` is the part of the queue that all flows of this kind held, as a drain found it.
  void after_drain(double ours, double own_share, double loss) {
    // A crowd of small windows never drains its queue quite.
    const double uncontested = own_share > 2 * kCrowdShare ? 0.8 : 0.5;
    if (ours < uncontested && bears(loss, own_share)) {
      share_ = std::min(kLargest, std::max(share_, own_share) * kWantedQueue / std::max(ours, 0.1));
    } else {
      share_ = std::min(share_, 1.25 * own_share) * kDecay;
    }
  }
  void after_empty_queue() { share_ *= kDecay; }
  void after_round(double own_share, double loss) {
    if (!bears(loss, own_share)) share_ *= kDecayUnderLoss;
  }

 private:
  static constexpr double kLargest = 0.45;
  static constexpr double kWantedQueue = 0.75;
  static constexpr double kDecay = 0.85;
  static constexpr double kDecayUnderLoss = 0.95;
  static constexpr double kCrowdShare = 0.1;

  // One of a few flows can put heavy loss down to a rival. One of a crowd cannot.
  static bool bears(double loss, double own_share) { return loss < (own_share > kCrowdShare ? 0.3 : 0.15); }

  double share_ = 0;
};

}  // namespace haul::cc::automatic
