#include "cc/base_rtt.hpp"

#include <algorithm>
#include <utility>

#include "cc/round.hpp"

namespace haul::cc {
namespace {

constexpr Duration kPatienceWhenSure = 30s;
constexpr Duration kPatienceInDoubt = 3s;
constexpr Duration kPatienceWhenSqueezed = 1s;
constexpr int kPatienceInRounds = 10;
// Beyond the flow's own round trip: long enough for a distant flow to see the dip and join in.
constexpr Duration kDrainTime = 400ms;
constexpr double kDrainPace = 0.75;
// Hosts need about this much in flight to keep busy, however short the path.
constexpr Duration kHostDelay = 1ms;
// Of the queue. One flow among several, or on one link of several, takes only its own part out.
constexpr double kDip = 0.15;
constexpr double kSqueeze = 0.7;  // of the rate
constexpr double kSlowed = 0.9;   // of the rate
constexpr int kNoiseSamples = 64;

}  // namespace

void BaseRtt::on_ack(const AckEvent& event) {
  if (!event.sample) return;
  const Duration rtt = event.sample->rtt;
  packet_size_ = event.packet_size;
  if (base_ == Duration::max()) {
    base_ = std::min(rtt, event.min_rtt);
    last_rtt_ = rtt;
  }
  // One stall must not pass for lasting noise.
  const Duration step = std::min(std::chrono::abs(rtt - std::exchange(last_rtt_, rtt)), 4 * tolerance());
  noise_ += (step - noise_) / kNoiseSamples;

  if (phase_ == Phase::kIdle && (drain_is_due(event) || another_flow_drains(event.smoothed_rtt)))
    begin_drain(event);
  base_ = std::min(base_, rtt);
  since_drain_ = std::min(since_drain_, rtt);
  track_seconds(event);
  if (rtt <= base_ + tolerance() && !contested_) fresh_at_ = event.now;
  if (rtt <= event.min_rtt + tolerance()) contested_ = false;

  if (phase_ == Phase::kDraining && event.now >= drain_ends_) phase_ = Phase::kAwaitingSamples;
  if (phase_ == Phase::kAwaitingSamples && event.sample->sent_at >= drain_ends_) end_drain(event);
}

Control BaseRtt::limit(Control control) const {
  if (phase_ != Phase::kDraining) return control;
  const double window =
      std::max(drain_rate_.bytes_in(std::max(base_, kHostDelay)), kMinWindow * packet_size_);
  control.window = std::min(control.window, static_cast<std::uint64_t>(window));
  return control;
}

// A longer route looks like a queue, and squeezes the flow as a rival would.
bool BaseRtt::squeezed() const { return recent_rate_ < best_rate_ * kSqueeze; }

bool BaseRtt::drain_is_due(const AckEvent& event) const {
  Duration patience = agreements_ > 0 && !contested_ ? kPatienceWhenSure : kPatienceInDoubt;
  if (squeezed()) patience = kPatienceWhenSqueezed;
  return event.now - fresh_at_ > std::max(patience, kPatienceInRounds * event.smoothed_rtt);
}

bool BaseRtt::another_flow_drains(Duration rtt) const {
  const Duration usual = std::max(recent_minima_[1], recent_minima_[2]);
  const Duration queue = usual - base_;
  return queue > 2 * tolerance() && usual - rtt > std::max(scaled(queue, kDip), 2 * tolerance());
}

void BaseRtt::track_seconds(const AckEvent& event) {
  const Duration rtt = event.sample->rtt;
  acked_bytes_ += event.acked_bytes;
  if (event.now >= second_began_ + 1s) {
    recent_minima_ = {rtt, recent_minima_[0], recent_minima_[1]};
    recent_rate_ = Rate::of(static_cast<double>(std::exchange(acked_bytes_, 0)), event.now - second_began_);
    // In the second of a drain, and in the one after, near flows borrow from distant ones.
    if (recent_minima_[2] > Duration::zero()) best_rate_ = std::max(best_rate_, recent_rate_);
    second_began_ = event.now;
  }
  recent_minima_[0] = std::min(recent_minima_[0], rtt);
}

void BaseRtt::begin_drain(const AckEvent& event) {
  phase_ = Phase::kDraining;
  drain_ends_ = event.now + kDrainTime + event.smoothed_rtt;
  drain_rate_ = std::min(event.sample->delivery_rate,
                         Rate::of(static_cast<double>(event.in_flight), event.smoothed_rtt)) *
                kDrainPace;
  slowed_ = recent_rate_ < best_rate_ * kSlowed;
  expected_ = found_ == Duration::zero() ? base_ : found_;
  before_drain_ = std::exchange(since_drain_, Duration::max());
}

// The estimate rises only when two drains in a row have failed to get back to it. Drains on a chain of links
// may just have missed each other, so the flow must also have slowed, as a longer route would make it.
void BaseRtt::end_drain(const AckEvent& event) {
  phase_ = Phase::kIdle;
  found_ = since_drain_;
  if (slowed_) base_ = std::min(found_, before_drain_);
  // The least RTT may have been a small packet's, and on a slow link a full one takes longer.
  const Duration two_packets = std::max(recent_rate_, 1_kbit).time_for(2.0 * packet_size_);
  const bool emptied = found_ <= event.min_rtt + tolerance() + std::min(two_packets, event.min_rtt / 3);
  const bool agrees = found_ >= expected_ - tolerance() && (emptied || found_ <= expected_ + tolerance());
  agreements_ = agrees ? agreements_ + 1 : 0;
  contested_ = !emptied && agreements_ < 2;
  fresh_at_ = event.now;
  // A flow that is still squeezed wants its second drain soon.
  if (emptied || found_ <= base_ + tolerance()) best_rate_ = recent_rate_;
  recent_minima_ = {};
}

}  // namespace haul::cc
