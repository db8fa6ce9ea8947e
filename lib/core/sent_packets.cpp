#include "core/sent_packets.hpp"

#include <cmath>
#include <numbers>

namespace haul::core {
namespace {

constexpr std::uint64_t kMinPacketThreshold = 3;
// Round trips without reordering, after which the thresholds fall by half.
constexpr int kReorderingMemory = 32;
// Backing off further would only delay the news that a dark path is back.
constexpr Duration kLongestBackoff = 250ms;
// Losses come in runs, which can take a small window and the first probes after it.
constexpr unsigned kPromptProbes = 3;
// How long a lost packet may still turn up, besides three probe timeouts.
constexpr Duration kLateArrival = 100ms;
// Bounds the search for something to repeat.
constexpr std::size_t kProbeSearch = 64;

}  // namespace

void SentPackets::add(const SentPacket& packet) {
  if (ahead_.empty()) progress_at_ = delivery_.acked_at = delivery_.sent_at = packet.sent_at;
  probe_timer_start_ = packet.sent_at;
  if (!packet.is_mtu_probe) {
    in_flight_ += packet.size;
    total_sent_ += packet.size;
    ++sent_count_;
  }
  // Filled in place: a copy of a fresh temporary would wait for the cipher's stores to drain.
  ahead_.push_back({});
  Record& record = ahead_.back();
  record.packet = packet;
  record.total_sent = total_sent_;
  record.delivery = delivery_;
}

SentPackets::Report SentPackets::on_ack(Time now, const wire::Ack& ack, Observer& observer) {
  Report report;
  std::optional<Record> newest;
  for (const Range& range : ack.ranges) {
    fill_holes(now, range, report.event, observer);
    while (!ahead_.empty() && ahead_.front().packet.number < range.begin)
      holes_.push_back(ahead_.pop_front());
    std::size_t count = 0;
    for (; count < ahead_.size() && ahead_[count].packet.number < range.end; ++count)
      settle_acked(ahead_[count], report.event, observer);
    if (count == 0) continue;
    newest = ahead_[count - 1];
    ahead_.drop_front(count);
  }
  largest_acked_ = std::max(largest_acked_, ack.ranges.back().end - 1);
  if (newest) {
    probe_timeouts_ = 0;
    progress_at_ = now;
    if (!newest->packet.is_mtu_probe && newest->packet.number >= first_on_path_)
      take_sample(now, *newest, ack, report);
  }
  detect_losses(now, report.event, observer);
  return report;
}

void SentPackets::fill_holes(Time now, Range range, AckEvent& event, Observer& observer) {
  const auto is_below = [&](const Record& hole) { return hole.packet.number < range.begin; };
  for (std::size_t i = holes_.partition_point(is_below);
       i < holes_.size() && holes_[i].packet.number < range.end; ++i) {
    Record& hole = holes_[i];
    if (hole.fate == Fate::kAcked) continue;
    if (!hole.packet.is_mtu_probe) learn_reordering(now, hole.packet);
    settle_acked(hole, event, observer);
    hole.fate = Fate::kAcked;
  }
}

void SentPackets::settle_acked(const Record& record, AckEvent& event, Observer& observer) {
  const SentPacket& packet = record.packet;
  observer.on_acked(packet);
  if (packet.is_mtu_probe) return;
  ++acked_count_;
  delivery_.bytes += packet.size;
  if (record.fate == Fate::kLost) {
    --lost_count_;
    if (packet.number < first_on_path_) return;
    ++event.recovered_packets;
    event.recovered_bytes += packet.size;
    event.largest_recovered = packet.number;
  } else {
    in_flight_ -= packet.size;
    if (packet.number < first_on_path_) return;
    ++event.acked_packets;
    event.acked_bytes += packet.size;
  }
}

void SentPackets::take_sample(Time now, const Record& record, const wire::Ack& ack, Report& report) {
  const SentPacket& packet = record.packet;
  const Duration rtt = rtt_.add(now - packet.sent_at, ack.delay);
  const Duration interval =
      std::max({now - record.delivery.acked_at, packet.sent_at - record.delivery.sent_at, rtt});
  report.event.sample = {
      .packet = packet.number,
      .sent_at = packet.sent_at,
      .received_at = ack.received_at,
      .rtt = rtt,
      .total_sent = record.total_sent,
      .delivery_rate = Rate::of(static_cast<double>(delivery_.bytes - record.delivery.bytes), interval)};
  report.sampled_since = record.delivery.sent_at;
  delivery_.acked_at = now;
  delivery_.sent_at = packet.sent_at;
}

void SentPackets::learn_reordering(Time now, const SentPacket& packet) {
  const Duration lateness = now - packet.sent_at - rtt_.recent();
  packet_threshold_ = std::max(packet_threshold_, 2 * (largest_acked_ - packet.number) + 1);
  reordering_time_ =
      std::max(reordering_time_, std::min(scaled(lateness, 1.25), rtt_.recent() + kLateArrival));
  reordered_at_ = now;
}

Duration SentPackets::loss_delay() const {
  return rtt_.recent() + std::max({rtt_.recent() / 8, kTimerSlack, reordering_time_});
}

void SentPackets::detect_losses(Time now, AckEvent& event, Observer& observer) {
  if (holes_.empty()) return;
  if (now - reordered_at_ > kReorderingMemory * rtt_.probe_timeout()) {
    packet_threshold_ = std::max(kMinPacketThreshold, packet_threshold_ / 2);
    reordering_time_ /= 2;
    reordered_at_ = now;
  }
  const Time lost_before = now - loss_delay();
  for (; judged_holes_ < holes_.size(); ++judged_holes_) {
    Record& hole = holes_[judged_holes_];
    const SentPacket& packet = hole.packet;
    if (hole.fate == Fate::kAcked) continue;
    if (packet.sent_at > lost_before && largest_acked_ - packet.number < packet_threshold_) break;
    hole.fate = Fate::kLost;
    observer.on_lost(packet);
    if (packet.is_mtu_probe) continue;
    in_flight_ -= packet.size;
    ++lost_count_;
    if (packet.number < first_on_path_) continue;
    ++event.lost_packets;
    event.lost_bytes += packet.size;
    event.largest_lost = packet.number;
  }
  const Time forget_before = now - 3 * rtt_.probe_timeout() - kLateArrival;
  for (; judged_holes_ > 0; --judged_holes_) {
    const Record& oldest = holes_.front();
    if (oldest.fate == Fate::kLost && oldest.packet.sent_at > forget_before && !is_full()) break;
    holes_.drop_front(1);
  }
}

Time SentPackets::loss_deadline() const {
  return judged_holes_ < holes_.size() ? holes_[judged_holes_].packet.sent_at + loss_delay() : kNever;
}

SentPackets::Report SentPackets::on_loss_timeout(Time now, Observer& observer) {
  Report report;
  detect_losses(now, report.event, observer);
  return report;
}

Time SentPackets::probe_deadline() const {
  if (ahead_.empty()) return kNever;
  const Duration base = rtt_.probe_timeout();
  const Duration longest = std::max(2 * base, kLongestBackoff);
  const Duration backoff = base * (1 << (std::clamp(probe_timeouts_, kPromptProbes, 11U) - kPromptProbes));
  if (backoff <= longest) return probe_timer_start_ + backoff;
  // Evenly spaced probes can fall into step with a full queue, which then drops every answer.
  return probe_timer_start_ + scaled(longest, 1 - std::fmod(probe_timeouts_ * std::numbers::phi, 1) / 8);
}

unsigned SentPackets::on_probe_timeout(Time now) {
  probe_timer_start_ = now;
  return ++probe_timeouts_;
}

const SentPacket* SentPackets::oldest_with_content() const {
  for (std::size_t i = 0; i < std::min(ahead_.size(), kProbeSearch); ++i) {
    const SentPacket& packet = ahead_[i].packet;
    if (packet.has_signals || !packet.positions.empty()) return &packet;
  }
  return nullptr;
}

void SentPackets::shrink() {
  if (!ahead_.empty() || judged_holes_ < holes_.size()) return;
  ahead_.clear();
  holes_.clear();
  judged_holes_ = 0;
}

}  // namespace haul::core
