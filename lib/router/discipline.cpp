#include "router/discipline.hpp"

#include <cmath>
#include <stdexcept>

namespace haul::router {
namespace {

// In the unit of the link's buffer.
double threshold(const LinkConfig& link, std::optional<Amount> given, double default_share) {
  if (!given) return default_share * link.buffer.count;
  const auto size = static_cast<double>(given->bytes(link.mtu));
  return link.buffer.unit == Amount::Unit::kPackets ? size / link.mtu : size;
}

// Floyd and Jacobson: Random Early Detection Gateways for Congestion Avoidance, 1993.
class Red : public Discipline {
 public:
  Red(const LinkConfig& link, std::uint64_t seed)
      : config_(link.queue),
        min_(threshold(link, config_.min, 0.25)),
        max_(threshold(link, config_.max, 0.75)),
        random_(seed) {
    if (min_ >= max_) {
      throw std::invalid_argument(
          "the queue's min must be below its max (by default, 1/4 and 3/4 of the buffer)");
    }
    if (max_ > static_cast<double>(link.buffer.count)) {
      throw std::invalid_argument("the queue's max must not exceed the buffer");
    }
  }

  Verdict judge(const Packet& arrival, Buffer& buffer, double idle_packets) final {
    if (idle_packets > 0) average_ *= std::pow(1 - config_.weight, idle_packets);
    average_ += config_.weight * (static_cast<double>(buffer.length()) - average_);
    if (average_ < min_ || buffer.empty()) {
      since_drop_ = 0;
      return {};
    }
    return judge_congested(arrival, buffer);
  }

 protected:
  virtual Verdict judge_congested(const Packet& /*arrival*/, Buffer& /*buffer*/) {
    if (is_overloaded()) return {.drop_arrival = true};
    // Raising the chance with each packet that passes spreads the drops evenly.
    const double p = probability();
    if (random_.uniform() * (1 - p * since_drop_++) >= p) return {};
    since_drop_ = 0;
    return {.drop_arrival = true, .may_mark = config_.ecn};
  }

  bool is_overloaded() const { return average_ >= max_; }
  double probability() const { return config_.pmax * (average_ - min_) / (max_ - min_); }
  const QueueConfig& config() const { return config_; }
  Random& random() { return random_; }

 private:
  QueueConfig config_;
  double min_;
  double max_;
  Random random_;
  double average_ = 0;
  double since_drop_ = 0;
};

// Pan, Prabhakar and Psounis: CHOKe, 2000. A flow that fills the queue is likely to meet itself there.
class Choke final : public Red {
 public:
  using Red::Red;

 private:
  Verdict judge_congested(const Packet& arrival, Buffer& buffer) override {
    Packet& picked = buffer.pick(random());
    if (picked.flow == arrival.flow) return {.drop_arrival = true, .drop_queued = &picked};
    return Red::judge_congested(arrival, buffer);
  }
};

// Zhu and Ding: a RED-based queue with differentiated dropping. docs/router.md explains this reading.
class SfRed final : public Red {
 public:
  using Red::Red;

 private:
  Verdict judge_congested(const Packet& arrival, Buffer& buffer) override {
    Packet& picked = buffer.pick(random());
    const bool same_class = picked.responsive == arrival.responsive;
    if (is_overloaded()) {
      if (arrival.responsive && !same_class) return {.drop_queued = &picked};
      return {.drop_arrival = true};
    }
    const double w = std::sqrt(1 + 2 / probability()) - 1;
    const double p = picked.responsive ? 2 / (w * (w + 2)) : config().c / (w + 2);
    if (!random().chance(p)) return {};
    return {
        .drop_arrival = same_class, .drop_queued = same_class ? nullptr : &picked, .may_mark = config().ecn};
  }
};

}  // namespace

std::unique_ptr<Discipline> make_discipline(const LinkConfig& link, std::uint64_t seed) {
  switch (link.queue.kind) {
    case QueueConfig::Kind::kRed: return std::make_unique<Red>(link, seed);
    case QueueConfig::Kind::kChoke: return std::make_unique<Choke>(link, seed);
    case QueueConfig::Kind::kSfRed: return std::make_unique<SfRed>(link, seed);
    case QueueConfig::Kind::kDropTail: break;
  }
  return nullptr;
}

}  // namespace haul::router
