// The delayed-update module: holds a loss-based window back once the RTT says that the link is full, so
// that a deep buffer stays nearly empty. Around CUBIC it is Cubic+.
#pragma once

#include <optional>

#include "base/random.hpp"
#include "base/spec.hpp"
#include "cc/base_rtt.hpp"

namespace haul::cc {

class DelayedUpdate {
 public:
  static constexpr double kTheta = 0.9;

  struct Settings {
    std::optional<Duration> period;
    std::optional<Duration> threshold;

    static Settings from(Spec& spec);
  };

  DelayedUpdate(const Settings& settings, const StartEvent& event);

  // Returns whether to cut the window to kTheta of itself.
  bool on_ack(const AckEvent& event);
  void on_loss() { suspended_until_ = Time::min(); }

  // How fast the window may grow: 0 while it is held, 1 as its own law says.
  double pace() const;
  Control limit(const Control& control) const { return base_rtt_.limit(control); }

 private:
  struct Period {
    Time start;
    std::uint64_t samples = 0;
    std::uint64_t uncongested = 0;
    Duration rtt_sum{};
  };

  bool end_period(Duration tolerance);

  Settings settings_;
  Random random_;
  BaseRtt base_rtt_;
  Period period_;
  Time now_;
  std::optional<Duration> last_mean_rtt_;
  std::optional<Duration> rtt_at_cut_;  // until the RTT moves away from it
  Duration max_rtt_{};
  Time suspended_until_ = Time::min();
  bool flag_ = false;
};

}  // namespace haul::cc
