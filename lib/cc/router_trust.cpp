#include "cc/router_trust.hpp"

#include <algorithm>

namespace haul::cc {
namespace {

constexpr double kRandomLoss = 0.02;
constexpr Duration kEmptyQueue = 10ms;
constexpr double kRandomInQueue = 0.1;  // loss that comes with a queue is mostly overflow
constexpr double kUnevenLoss = 2;       // one flow may lose more than the link's mean
constexpr double kChancePackets = 10;
// A slow newcomer to a full buffer loses over half of its first packets.
constexpr double kChancePacketsInOverload = 100;
constexpr Duration kReportingDelay = 50ms;
constexpr Duration kUnexplainedQueue = 10ms;
constexpr Duration kUnexplainedQueueTime = 200ms;
constexpr Duration kLongestProbation = 600s;

}  // namespace

void RouterTrust::on_ack(const AckEvent& event, double q, Rate rate) {
  const bool loss_explained = explains_loss(event, q, rate);
  if (!explains_queue(event, q) || !loss_explained) doubted_at_ = event.now;
  // Only a router that reports overload can be the bottleneck.
  if (!trusted() && event.now - doubted_at_ > probation_ && q > 0 && !loses_unexplained_) {
    doubted_at_ = kNever;
    probation_ = std::min(4 * probation_, kLongestProbation);
  }
}

bool RouterTrust::explains_loss(const AckEvent& event, double q, Rate rate) {
  const double lost = static_cast<double>(event.lost_bytes) - static_cast<double>(event.recovered_bytes);
  const double settled = static_cast<double>(event.acked_bytes + event.lost_bytes);
  const bool queued = event.smoothed_rtt > event.min_rtt + kEmptyQueue;
  const double explained = bears_overload_ ? kRandomLoss + kUnevenLoss * std::max(0.0, q)
                                           : kRandomLoss * (queued ? kRandomInQueue : 1);
  const double chance = (bears_overload_ ? kChancePacketsInOverload : kChancePackets) * event.packet_size;
  const double grace = chance + rate.bytes_in(kReportingDelay);
  unexplained_bytes_ = std::clamp(unexplained_bytes_ + lost - explained * settled, 0.0, grace);
  loses_unexplained_ = unexplained_bytes_ > chance;
  return unexplained_bytes_ < grace;
}

// A link with room drains its queue, if slowly. So a queue that grows meanwhile is somewhere else.
bool RouterTrust::explains_queue(const AckEvent& event, double q) {
  lowest_rtt_ = q < 0 ? std::min(lowest_rtt_, event.smoothed_rtt) : event.smoothed_rtt;
  if (event.smoothed_rtt < lowest_rtt_ + kUnexplainedQueue) queue_low_at_ = event.now;
  return event.now - queue_low_at_ < kUnexplainedQueueTime;
}

}  // namespace haul::cc
