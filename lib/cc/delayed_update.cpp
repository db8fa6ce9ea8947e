#include "cc/delayed_update.hpp"

#include <algorithm>

namespace haul::cc {
namespace {

constexpr double kFull = 0.99;
// Beside a flow that keeps the queue full, holding would starve this one. It grows slowly instead.
constexpr double kContestedPace = 0.25;
// A paced sender's own bursts queue for about this long.
constexpr Duration kBurst = 1ms;
constexpr double kUnmoved = 0.02;  // of the RTT

// 100 ms at an RTT of 20 ms and 200 ms at 120 ms, as in the paper; always long enough to see a cut's effect.
Duration default_period(Duration rtt) { return std::max<Duration>(100ms, rtt * 5 / 3); }

}  // namespace

DelayedUpdate::Settings DelayedUpdate::Settings::from(Spec& spec) {
  return {.period = spec.duration("period", 1ms, 60s), .threshold = spec.duration("threshold", 1us, 60s)};
}

DelayedUpdate::DelayedUpdate(const Settings& settings, const StartEvent& event)
    : settings_(settings), random_(event.seed), base_rtt_(event.now), period_{.start = event.now} {}

bool DelayedUpdate::on_ack(const AckEvent& event) {
  now_ = event.now;
  base_rtt_.on_ack(event);
  if (base_rtt_.measuring()) {
    period_ = {.start = now_};
    last_mean_rtt_.reset();
    return false;
  }
  if (!event.sample) return false;

  // No real RTT equals the minimum, and waiting behind one packet or one burst is not congestion.
  const Duration rtt = event.sample->rtt;
  const double in_flight = static_cast<double>(event.in_flight + event.acked_bytes);
  const Duration packet_time = scaled(rtt, std::min(1.0, event.packet_size / in_flight));
  const Duration tolerance = base_rtt_.tolerance() + std::max(packet_time, kBurst);
  ++period_.samples;
  if (rtt <= base_rtt_.get() + tolerance) ++period_.uncongested;
  period_.rtt_sum += rtt;
  max_rtt_ = std::max(max_rtt_, rtt);

  if (now_ - period_.start < settings_.period.value_or(default_period(base_rtt_.get()))) return false;
  return end_period(tolerance) && !base_rtt_.contested();
}

bool DelayedUpdate::end_period(Duration tolerance) {
  const Duration min_rtt = base_rtt_.get();
  const Duration mean_rtt = period_.rtt_sum / period_.samples;
  const Duration jitter = mean_rtt - last_mean_rtt_.value_or(mean_rtt);
  const double utilisation =
      1 - static_cast<double>(period_.uncongested) / static_cast<double>(period_.samples);
  period_ = {.start = now_};
  last_mean_rtt_ = mean_rtt;

  if (rtt_at_cut_ && std::chrono::abs(mean_rtt - *rtt_at_cut_) > scaled(mean_rtt, kUnmoved))
    rtt_at_cut_.reset();

  flag_ = mean_rtt > (min_rtt + max_rtt_) / 2 + tolerance;
  if (utilisation > kFull && jitter > Duration::zero()) {
    const bool severe = utilisation == 1;
    suspended_until_ = severe ? now_ + scaled(min_rtt, random_.uniform()) : kNever;
    // A delay that the last cut did not move is no queue, but a longer route.
    if (!severe || rtt_at_cut_) return false;
    rtt_at_cut_ = mean_rtt;
    return true;
  }
  if (utilisation <= kFull && std::chrono::abs(jitter) < settings_.threshold.value_or(tolerance)) {
    suspended_until_ = Time::min();
  }
  return false;
}

double DelayedUpdate::pace() const {
  if (base_rtt_.measuring()) return 0;
  if (base_rtt_.contested()) return kContestedPace;
  return flag_ || now_ < suspended_until_ ? 0 : 1;
}

}  // namespace haul::cc
