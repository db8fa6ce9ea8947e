#include "core/congestion.hpp"

#include <bit>
#include <utility>

namespace haul::core {

void Congestion::start(const ControllerFactory& factory, const StartEvent& event) {
  controller_ = factory ? factory() : nullptr;
  if (!controller_) controller_ = controller("auto")();
  controller_->on_start(event);
  pacer_ = Pacer(~event.seed);
  pacer_.skip_idle_time(event.now);
  feedback_.reset();
  read_control(event.now);
}

void Congestion::set_max_rate(Time now, Rate rate) {
  max_rate_ = std::max(Rate(), rate);  // a NaN becomes zero
  if (controller_) read_control(now);
}

void Congestion::read_control(Time now) {
  control_ = controller_->control();
  pacer_.set_rate(now, std::min(control_.pacing_rate, max_rate_), control_.random_gaps);
  pacer_.set_burst(control_.burst);
}

std::uint64_t Congestion::allowance(Time now, std::uint64_t in_flight, std::uint32_t packet_size) {
  // Making up for a wait on the window would put a burst among the random gaps.
  if (is_starved() || (control_.random_gaps && wait_ == Wait::kWindow)) pacer_.skip_idle_time(now);
  const std::uint64_t room = control_.window - std::min(control_.window, in_flight);
  std::uint64_t packets = room / packet_size + (room % packet_size >= packet_size / 2 ? 1 : 0);
  if (in_flight == 0) packets = std::max<std::uint64_t>(packets, 1);
  if (packets == 0) {
    wait_for(now, Wait::kWindow);
    return 0;
  }
  wait_for(now, max_rate_ < control_.pacing_rate ? Wait::kRateCap : Wait::kPacer);
  return std::min(packets, pacer_.allowance(now, packet_size));
}

void Congestion::wait_for(Time now, Wait reason) {
  if (now > waiting_since_ && (is_starved() || wait_ == Wait::kRateCap)) held_back_at_ = now;
  if (reason == Wait::kWindow) window_full_at_ = now;
  waited_[static_cast<std::size_t>(wait_)] += now - waiting_since_;
  waiting_since_ = now;
  wait_ = reason;
}

void Congestion::on_sent(Time now, std::uint64_t bytes) {
  pacer_.on_sent(now, bytes);
  controller_->on_sent(now, bytes);
  read_control(now);
}

void Congestion::on_report(SentPackets::Report& report, wire::EcnCounts ecn) {
  AckEvent& event = report.event;
  if (ecn.congested > ecn_.congested) event.ecn_marks = ecn.congested - ecn_.congested;
  ecn_ = {std::max(ecn_.capable, ecn.capable), std::max(ecn_.congested, ecn.congested)};
  if (event.feedback) feedback_ = event.feedback;

  const bool held_back =
      is_starved() || wait_ == Wait::kRateCap || (event.sample && held_back_at_ > report.sampled_since);
  const bool filled_window =
      wait_ == Wait::kWindow || (event.sample && window_full_at_ >= event.sample->sent_at);
  event.app_limited = held_back && !filled_window;
  controller_->on_ack(event);
  read_control(event.now);
}

void Congestion::on_silence(Time now, Time since) {
  if (std::exchange(silent_since_, since) == since) return;
  // Some middleboxes drop whatever is ECN-capable.
  if (control_.wants_ecn && ecn_ == wire::EcnCounts{}) ecn_suspect_ = true;
  controller_->on_timeout(now);
  read_control(now);
}

std::uint8_t Congestion::ack_exponent(std::uint64_t packets_in_flight) const {
  const auto exponent = static_cast<std::uint8_t>(std::bit_width(packets_in_flight / 32));
  return std::min(exponent, control_.dense_acks ? std::uint8_t{1} : wire::kMaxAckExponent);
}

void Congestion::describe(Time now, Statistics& statistics) const {
  const auto waited = [&](Wait reason) {
    const bool ongoing = reason == wait_ && now > waiting_since_;
    return waited_[static_cast<std::size_t>(reason)] + (ongoing ? now - waiting_since_ : Duration::zero());
  };
  if (controller_) statistics.controller = controller_->name();
  statistics.window = control_.window;
  statistics.pacing_rate = std::min(control_.pacing_rate, max_rate_);
  statistics.feedback = feedback_;
  statistics.ecn_marks = ecn_.congested;
  statistics.waited_for_application = waited(Wait::kApplication);
  statistics.waited_for_peer = waited(Wait::kPeer);
  statistics.waited_for_controller = waited(Wait::kWindow) + waited(Wait::kPacer);
  statistics.waited_for_rate_cap = waited(Wait::kRateCap);
}

}  // namespace haul::core
