#pragma once

#include <algorithm>

#include "base/units.hpp"

namespace haul::core {

// The longest that a receiver holds an ACK back. Part of the protocol.
constexpr Duration kMaxAckDelay = 5ms;
constexpr Duration kTimerSlack = 1ms;

// Round-trip time, smoothed as in RFC 9002, section 5.
class Rtt {
 public:
  // The guess stands until the first sample.
  explicit Rtt(Duration guess = 100ms) { restart(std::max(guess, kShortest)); }

  // Gives the sample without the peer's delay. The peer is authenticated, and its delay includes the time
  // that the packet lay in its socket, so the delay is not capped at kMaxAckDelay.
  Duration add(Duration elapsed, Duration ack_delay) {
    const Duration sample = std::max(ack_delay < elapsed ? elapsed - ack_delay : elapsed, kShortest);
    if (!measured_) restart(sample);
    measured_ = true;
    latest_ = sample;
    peer_delay_ = std::max(std::min({ack_delay, elapsed, kLongestPeerDelay}), peer_delay_ - peer_delay_ / 8);
    min_ = std::min(min_, sample);
    variation_ += (std::chrono::abs(smoothed_ - sample) - variation_) / 4;
    smoothed_ += (sample - smoothed_) / 8;
    return sample;
  }

  Duration smoothed() const { return smoothed_; }
  Duration latest() const { return latest_; }
  Duration min() const { return min_; }
  // How long an ACK takes just now, on the cautious side.
  Duration recent() const { return std::max(latest_, smoothed_); }
  Duration probe_timeout() const {
    // A peer that has fallen behind has lost nothing, and probes would only add to its load.
    const Duration lag = std::max(peer_delay_ - kMaxAckDelay, Duration::zero());
    return recent() + std::max({4 * variation_, smoothed_ / 8, kTimerSlack}) + kMaxAckDelay + 2 * lag;
  }

 private:
  static constexpr Duration kShortest = 1us;
  static constexpr Duration kLongestPeerDelay = 250ms;

  void restart(Duration rtt) {
    smoothed_ = latest_ = min_ = rtt;
    variation_ = rtt / 4;
  }

  Duration smoothed_{};
  Duration latest_{};
  Duration min_{};
  Duration variation_{};
  Duration peer_delay_{};  // the longest of late
  bool measured_ = false;
};

}  // namespace haul::core
