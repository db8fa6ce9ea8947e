#include "router/feedback_meter.hpp"

#include <algorithm>

#include "wire/header.hpp"

namespace haul::router {
namespace {

constexpr double kIdleLoss = -100;
constexpr double kSteeringGain = 0.05;
constexpr double kMinGamma = 0.05;
constexpr Duration kDrainTime = 500ms;
// After this many empty intervals gamma is back at its ceiling, and the rest can be skipped.
constexpr std::int64_t kMaxCatchUp = 64;

}  // namespace

FeedbackMeter::FeedbackMeter(const FeedbackConfig& config, Time start, std::uint32_t router)
    : config_(config),
      gamma_(config.gamma),
      interval_end_(start + config.interval),
      latest_{.router = router, .interval_length = config.interval, .loss = kIdleLoss} {}

void FeedbackMeter::on_arrival(Time now, Packet& packet, Rate capacity, std::uint64_t queued_bytes) {
  if (now >= interval_end_) {
    const std::int64_t ended = 1 + (now - interval_end_) / config_.interval;
    for (std::int64_t i = 0; i < std::min(ended, kMaxCatchUp); ++i) end_interval(capacity, queued_bytes);
    latest_.interval += ended;
    interval_end_ += ended * config_.interval;
  }
  arrived_bytes_ += packet.size;

  const MutableBytes datagram = packet.udp_payload();
  const auto carried = wire::read_feedback(datagram);
  if (carried && (carried->router == 0 || latest_.loss > carried->loss))
    wire::stamp_feedback(datagram, latest_);
}

void FeedbackMeter::end_interval(Rate capacity, std::uint64_t queued_bytes) {
  const double load = Rate::of(arrived_bytes_, config_.interval) / capacity;
  arrived_bytes_ = 0;
  // The senders' law settles above gamma, by more the more they are. Steering takes that offset out.
  if (config_.steered) {
    const double backlog = Rate::of(queued_bytes, kDrainTime) / capacity;
    gamma_ += kSteeringGain * (config_.gamma - load - backlog);
    gamma_ = std::min(std::max(gamma_, kMinGamma), config_.gamma);
  }
  latest_.loss = load > 0 ? std::max(kIdleLoss, 1 - gamma_ / load) : kIdleLoss;
}

}  // namespace haul::router
