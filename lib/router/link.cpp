#include "router/link.hpp"

#include <algorithm>

namespace haul::router {

Link::Link(LinkConfig config, Time start, std::uint64_t seed)
    : config_(std::move(config)),
      start_(start),
      tokens_(config_.policer ? config_.policer->burst : 0),
      tokens_at_(start),
      judged_at_(start),
      buffer_(config_.buffer),
      free_at_(start),
      line_(start, Random(~seed).next()) {
  std::ranges::stable_sort(config_.changes, {}, &Change::at);
  std::ranges::sort(config_.outages, {}, &Outage::start);
  Random random(seed);
  discipline_ = make_discipline(config_, random.next());
  const std::uint32_t id = static_cast<std::uint32_t>(random.next()) | 1;  // zero stands for no router
  if (config_.feedback) meter_.emplace(*config_.feedback, start, id);
}

void Link::send(Time now, Packet packet) {
  advance(now);
  apply_changes(now);
  ++counters_.arrived;
  if (packet.size > config_.mtu) return drop(packet, counters_.oversized);
  if (config_.policer && !passes_policer(now, packet)) return drop(packet, counters_.policed);
  if (meter_) meter_->on_arrival(now, packet, config_.rate, buffer_.bytes());
  if (discipline_ && !passes_discipline(now, packet)) return drop(packet, counters_.dropped_early);

  const bool is_idle = free_at_ <= now;
  if (packets() >= kMaxPackets || (!is_idle && !buffer_.has_room_for(packet))) {
    drop(packet, counters_.overflowed);
  } else if (is_idle) {
    transmit(now, Duration::zero(), std::move(packet));
  } else {
    buffer_.push(now, std::move(packet));
  }
}

std::optional<Packet> Link::receive(Time now) {
  advance(now);
  if (line_.deadline() > now) return std::nullopt;
  return line_.pop();
}

Counters Link::counters(Time now) {
  advance(now);
  Counters result = counters_;
  result.elapsed = now - start_;
  result.busy -= std::max(Duration::zero(), free_at_ - now);
  return result;
}

void Link::advance(Time now) {
  while (!buffer_.empty() && free_at_ <= now) {
    apply_changes(free_at_);
    const Duration waited = std::max(Duration::zero(), free_at_ - buffer_.front().time);
    transmit(free_at_, waited, buffer_.take(buffer_.front().packet));
  }
}

void Link::apply_changes(Time now) {
  for (; next_change_ < config_.changes.size(); ++next_change_) {
    const Change& change = config_.changes[next_change_];
    if (start_ + change.at > now) return;
    config_.rate = change.rate.value_or(config_.rate);
    config_.delay = change.delay.value_or(config_.delay);
    config_.mtu = change.mtu.value_or(config_.mtu);
    config_.loss = change.loss.value_or(config_.loss);
  }
}

bool Link::passes_policer(Time now, const Packet& packet) {
  tokens_ =
      std::min<double>(config_.policer->burst, tokens_ + config_.policer->rate.bytes_in(now - tokens_at_));
  tokens_at_ = now;
  if (tokens_ < packet.size) return false;
  tokens_ -= packet.size;
  return true;
}

bool Link::passes_discipline(Time now, Packet& packet) {
  const Duration idle = now - std::max(free_at_, judged_at_);
  judged_at_ = now;
  const double idle_packets = idle > Duration::zero() ? config_.rate.bytes_in(idle) / config_.mtu : 0;
  const Verdict verdict = discipline_->judge(packet, buffer_, idle_packets);
  if (verdict.drop_queued != nullptr && !(verdict.may_mark && mark(*verdict.drop_queued))) {
    drop(buffer_.take(*verdict.drop_queued), counters_.dropped_early);
  }
  return !verdict.drop_arrival || (verdict.may_mark && mark(packet));
}

bool Link::mark(Packet& packet) {
  if (packet.ecn == Ecn::kNotCapable) return false;
  packet.ecn = Ecn::kCongested;
  ++counters_.marked;
  return true;
}

void Link::transmit(Time now, Duration waited, Packet&& packet) {
  if (is_dark(now)) return drop(packet, counters_.lost_in_outage);
  carried_ns_ += packet.size * 8e9 / config_.rate.bps();
  const Duration sending(static_cast<Duration::rep>(carried_ns_));
  carried_ns_ -= static_cast<double>(sending.count());
  free_at_ = now + sending;

  counters_.busy += sending;
  ++counters_.sent;
  counters_.sent_bytes += packet.size;
  counters_.queue_delay.add(waited);
  if (line_.draw_loss(config_)) return drop(packet, counters_.lost_randomly);
  line_.carry(free_at_, std::move(packet), config_);
}

bool Link::is_dark(Time now) {
  for (; next_outage_ < config_.outages.size(); ++next_outage_) {
    const Outage& outage = config_.outages[next_outage_];
    if (now < start_ + outage.start + outage.length) return now >= start_ + outage.start;
  }
  return false;
}

void Link::drop(const Packet& packet, std::uint64_t& counter) {
  ++counter;
  if (on_drop_) on_drop_(packet);
}

}  // namespace haul::router
