#include "router/line.hpp"

namespace haul::router {

// Gilbert's two states, set so that the mean loss is the same for any length of burst.
bool Line::draw_loss(const LinkConfig& config) {
  if (config.loss <= 0 || config.loss >= 1) return config.loss >= 1;
  const double stay = std::max(config.loss, 1 - 1 / config.loss_burst);
  const double enter = config.loss * (1 - stay) / (1 - config.loss);
  losing_ = random_.chance(losing_ ? stay : enter);
  return losing_;
}

void Line::carry(Time sent, Packet&& packet, const LinkConfig& config) {
  Time due = sent + config.delay;
  if (config.jitter > Duration::zero()) due += scaled(config.jitter, random_.uniform());
  if (config.aggregation > Duration::zero()) due += config.aggregation - (due - start_) % config.aggregation;
  if (happens(config.duplicate)) in_order_.push(due, Packet(packet));
  if (happens(config.corrupt) && !packet.bytes.empty()) {
    const std::uint64_t bit = random_.below(packet.bytes.size() * 8);
    packet.bytes[bit / 8] ^= 1U << (bit % 8);
  }
  if (happens(config.reorder)) {
    overtaken_.push(due + config.reorder_delay, std::move(packet));
  } else {
    in_order_.push(due, std::move(packet));
  }
}

}  // namespace haul::router
