#include "cc/loss_based.hpp"

#include <utility>

namespace haul::cc {
namespace {

constexpr double kSlowStartPacing = 2;
constexpr double kAvoidancePacing = 1.2;

}  // namespace

LossBased::Settings LossBased::Settings::from(Spec& spec) { return {.name = spec.name()}; }

LossBased::LossBased(std::unique_ptr<WindowLaw> law, Settings settings)
    : law_(std::move(law)), settings_(std::move(settings)) {}

void LossBased::on_start(const StartEvent& event) {
  packet_size_ = event.packet_size;
  rtt_ = event.rtt;
  last_ack_ = event.now;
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
  return control;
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
  if ((event.lost_packets > 0 && event.largest_lost >= recovery_end_) ||
      (event.ecn_marks > 0 && new_packet_acked)) {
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

void LossBased::back_off() {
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

void LossBased::grow(const AckEvent& event) {
  const double acked = packets(event.acked_bytes, event);
  if (in_slow_start()) {
    window_ = std::min(threshold_, window_ + acked * (hystart_.done() ? 1 : hystart_.growth()));
    return;
  }
  // A gap of more than a round trip between ACKs was idleness.
  const Duration elapsed = std::min(event.now - last_ack_, rtt_);
  window_ = law_->increase(window_, {.acked = acked, .elapsed = elapsed, .rtt = rtt_});
}

}  // namespace haul::cc
