#include "cc/loss_based.hpp"

#include <utility>

namespace haul::cc {
namespace {

constexpr double kAvoidancePacing = 1.2;
constexpr double kToleratedLoss = 0.02;
constexpr double kChanceLosses = 3;  // packets beyond the tolerated share that prove nothing

}  // namespace

LossBased::Settings LossBased::Settings::from(Spec& spec, Role role) {
  const bool delayed = spec.name().ends_with('+');
  const bool tolerant = (delayed || role == Role::kForRealPaths) && !spec.has_parameters();
  return {
      .name = spec.name(),
      .max_ssthresh = spec.number("max_ssthresh", kInitialWindow, 1e9).value_or(1e9),
      .tolerated_loss = spec.number("tolerate", 0, 0.2).value_or(tolerant ? kToleratedLoss : 0),
      .delayed_update = delayed ? std::optional(DelayedUpdate::Settings::from(spec)) : std::nullopt,
  };
}

LossBased::LossBased(std::unique_ptr<WindowLaw> law, Settings settings)
    : law_(std::move(law)), settings_(std::move(settings)) {}

void LossBased::on_start(const StartEvent& event) {
  packet_size_ = event.packet_size;
  rtt_ = event.rtt;
  last_ack_ = event.now;
  if (settings_.delayed_update) delayed_update_.emplace(*settings_.delayed_update, event);
}

void LossBased::on_ack(const AckEvent& event) {
  packet_size_ = event.packet_size;
  rtt_ = event.smoothed_rtt;
  const bool round_ended = rounds_.on_ack(event).has_value();
  if (!hystart_.done()) {
    hystart_.on_ack(rounds_, round_ended);
    if (hystart_.done()) threshold_ = window_;
  }
  if (timed_out_) settle_timeout(event);
  follow_congestion(event);
  if (delayed_update_ && delayed_update_->on_ack(event) && !recovering_) yield();
  if (!recovering_ && !event.app_limited && rounds_.fills(window_)) grow(event);
  last_ack_ = event.now;
}

void LossBased::on_timeout(Time /*now*/) {
  if (timed_out_) return;
  timed_out_ = true;
  back_off();
  window_ = kMinWindow;
}

Control LossBased::control() const {
  Control control = paced(window_, packet_size_, rtt_, in_slow_start() ? kSlowStartPacing : kAvoidancePacing);
  control.wants_ecn = true;
  return delayed_update_ ? delayed_update_->limit(control) : control;
}

// A silence that lost nothing was a stalled host. Otherwise the timeout has already paid for the losses.
void LossBased::settle_timeout(const AckEvent& event) {
  timed_out_ = false;
  if (event.lost_packets == 0) {
    undo();
  } else {
    undo_.reset();
    recovery_end_ = event.next_packet;
  }
}

void LossBased::follow_congestion(const AckEvent& event) {
  const bool new_packet_acked = event.sample && event.sample->packet >= recovery_end_;
  if (new_packet_acked) recovering_ = false;
  const bool new_packet_lost = event.lost_packets > 0 && event.largest_lost >= recovery_end_;
  if ((new_packet_lost && !loss_looks_random(event)) || (event.ecn_marks > 0 && new_packet_acked)) {
    back_off();
    recovery_end_ = event.next_packet;
    recovering_ = true;
  }

  if (event.ecn_marks > 0) undo_.reset();
  if (!undo_) return;
  undo_->missing_packets += event.lost_packets;
  if (event.recovered_packets > 0 && event.largest_recovered >= undo_->first_packet) {
    undo_->missing_packets -= std::min(undo_->missing_packets, event.recovered_packets);
    if (undo_->missing_packets == 0) undo();
  }
}

// A buffer that overflows is full, so the RTT shows it. A policer shows nothing, hence the limit on the
// share.
bool LossBased::loss_looks_random(const AckEvent& event) const {
  if (settings_.tolerated_loss == 0) return false;
  const Round& latest = rounds_.latest();
  const Duration slack = 250us + event.min_rtt / 32;
  if (latest.samples > 0 && latest.min_rtt > event.min_rtt + slack) return false;
  const double lost = rounds_.current().lost + rounds_.previous().lost;
  const double acked = rounds_.current().acked + rounds_.previous().acked;
  return lost <= kChanceLosses + settings_.tolerated_loss * acked;
}

void LossBased::back_off() {
  if (delayed_update_) delayed_update_->on_loss();
  undo_ = {.window = window_, .threshold = threshold_, .hystart = hystart_, .first_packet = recovery_end_};
  hystart_.finish();
  window_ = threshold_ = std::max(kMinWindow, law_->decrease(window_));
  recovering_ = false;
}

void LossBased::undo() {
  law_->undo();
  window_ = std::max(window_, undo_->window);
  threshold_ = undo_->threshold;
  hystart_ = undo_->hystart;
  recovery_end_ = undo_->first_packet;
  recovering_ = false;
  undo_.reset();
}

void LossBased::yield() {
  law_->yield(window_);
  hystart_.finish();
  undo_.reset();
  window_ = threshold_ = std::max(kMinWindow, window_ * DelayedUpdate::kTheta);
}

void LossBased::grow(const AckEvent& event) {
  const double pace = delayed_update_ ? delayed_update_->pace() : 1;
  if (pace == 0) return;
  const double acked = pace * packets(event.acked_bytes, event);
  if (in_slow_start()) {
    double step = hystart_.done() ? 1 : hystart_.growth();
    if (window_ > settings_.max_ssthresh) step = std::min(step, settings_.max_ssthresh / 2 / window_);
    window_ = std::min(threshold_, window_ + acked * step);
    return;
  }
  // A gap of more than a round trip between ACKs was idleness.
  const Duration elapsed = scaled(std::min(event.now - last_ack_, rtt_), pace);
  const Growth growth{.acked = acked, .elapsed = elapsed, .rtt = rtt_, .min_rtt = event.min_rtt};
  window_ = std::max(kMinWindow, law_->increase(window_, growth));
  threshold_ = std::min(threshold_, window_);
}

}  // namespace haul::cc
