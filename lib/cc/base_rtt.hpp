// The round trip with empty queues. The least RTT ever seen will not do: a flow that joins a standing queue
// takes it for distance, and a route may grow longer.
//
// So when the estimate is stale the flow drains: for a moment it takes its own packets out of the queue.
// The other flows see the RTT dip and do the same, and all of them measure the empty path together.
#pragma once

#include <array>

#include "base/units.hpp"
#include "haul/controller.hpp"

namespace haul::cc {

class BaseRtt {
 public:
  explicit BaseRtt(Time now) : fresh_at_(now), second_began_(now) {}

  void on_ack(const AckEvent& event);

  // Known once there has been a sample.
  Duration get() const { return base_; }
  // How much one sample differs from the next. A queue moves slowly, so this is the hosts' and links' jitter.
  Duration noise() const { return noise_; }
  // A sample this close to the base met no queue.
  Duration tolerance() const { return 500us + 4 * noise_; }

  // From the start of a drain until its last sample is in. Samples say nothing about the window meanwhile.
  bool measuring() const { return phase_ != Phase::kIdle; }
  // The queue outlasts the drains, so it belongs to a flow that does not join them.
  bool contested() const { return contested_; }
  Control limit(Control control) const;

 private:
  enum class Phase { kIdle, kDraining, kAwaitingSamples };

  bool squeezed() const;
  bool drain_is_due(const AckEvent& event) const;
  bool another_flow_drains(Duration rtt) const;
  void track_seconds(const AckEvent& event);
  void begin_drain(const AckEvent& event);
  void end_drain(const AckEvent& event);

  Duration base_ = Duration::max();
  Duration noise_{};
  Duration last_rtt_{};
  Time fresh_at_;  // when the queue was last seen empty, or drained

  // The least RTT in this second and in each of the two before it; zero where unknown.
  std::array<Duration, 3> recent_minima_{};
  Time second_began_;
  std::uint64_t acked_bytes_ = 0;  // in this second
  Rate recent_rate_;               // in the last
  Rate best_rate_;                 // of the seconds since a drain last confirmed the estimate

  Phase phase_ = Phase::kIdle;
  Time drain_ends_;
  Rate drain_rate_;
  Duration expected_{};                      // what this drain should find if nothing has changed
  Duration found_{};                         // the least RTT in the latest drain
  Duration since_drain_ = Duration::max();   // the least RTT since the latest drain began
  Duration before_drain_ = Duration::max();  // the same, from the drain before to that one
  int agreements_ = 0;                       // drains in a row that found what they expected
  bool slowed_ = false;                      // when the latest drain began
  bool contested_ = false;
  std::uint32_t packet_size_ = 0;
};

}  // namespace haul::cc
