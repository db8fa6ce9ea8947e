#include "base/random.hpp"
#include "sim/traffic.hpp"

namespace haul::sim {
namespace {

// Each packet leaves at a random moment in its slot. Even gaps would lock in phase with a full queue.
class ConstantRate final : public Traffic {
 public:
  ConstantRate(const Scenario& scenario, const Flow& flow, std::uint64_t seed, Send send)
      : flow_(flow), packet_size_(scenario.packet), random_(seed), send_(std::move(send)) {
    plan_next();
  }

  void receive(Time now, Direction /*direction*/, const router::Packet& packet) override {
    delivered_ += packet.size - kIpAndUdpSize;
    if (flow_.size && delivered_ >= *flow_.size && !completion_) completion_ = now - kStart - flow_.start;
  }

  void act(Time now) override {
    for (; next_ <= now; plan_next()) {
      const auto payload = static_cast<std::uint32_t>(std::min<std::uint64_t>(full_payload(), unsent()));
      send_(now, Direction::kForward, {.size = payload + kIpAndUdpSize, .responsive = false});
      sent_ += payload;
    }
  }

  Time deadline() const override { return next_; }
  Totals totals(Time /*now*/) const override {
    return {.delivered = delivered_, .sender = {.controller = "udp"}};
  }
  Outcome outcome() const override { return {.completion = completion_}; }

 private:
  std::uint32_t full_payload() const { return packet_size_ - kIpAndUdpSize; }
  std::uint64_t unsent() const { return flow_.size.value_or(UINT64_MAX) - sent_; }

  void plan_next() {
    const double slot = static_cast<double>(sent_) / full_payload() + random_.uniform();
    const Duration due = flow_.start + flow_.rate->time_for(slot * packet_size_);
    next_ = unsent() == 0 || due >= flow_.stop.value_or(Duration::max()) ? kNever : kStart + due;
  }

  const Flow& flow_;
  std::uint32_t packet_size_;
  Random random_;
  Send send_;
  Time next_;
  std::uint64_t sent_ = 0;
  std::uint64_t delivered_ = 0;
  std::optional<Duration> completion_;
};

}  // namespace

std::unique_ptr<Traffic> make_constant_rate(const Scenario& scenario, const Flow& flow, std::uint64_t seed,
                                            Traffic::Send send) {
  return std::make_unique<ConstantRate>(scenario, flow, seed, std::move(send));
}

}  // namespace haul::sim
