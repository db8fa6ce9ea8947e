#include "tools/perf/slice.hpp"

#include <algorithm>

namespace haul::tools::perf {
namespace {

constexpr Duration kShortestSlice = 50ms;
constexpr std::uint64_t kFewestPackets = 32;

}  // namespace

std::optional<Slice> Slicer::add(const AckEvent& event) {
  if (!first_) {
    first_ = event.sample;
    return std::nullopt;
  }
  slice_.delivered_bytes += event.acked_bytes + event.recovered_bytes;
  slice_.losses += {.lost = std::int64_t(event.lost_packets) - std::int64_t(event.recovered_packets),
                    .packets = std::int64_t(event.acked_packets + event.lost_packets)};
  if (!event.sample) return std::nullopt;

  const AckSample& last = *event.sample;
  slice_.min_rtt = std::min(slice_.min_rtt, last.rtt);
  slice_.max_rtt = std::max(slice_.max_rtt, last.rtt);
  rtt_sum_ += last.rtt;
  ++samples_;
  if (last.sent_at - first_->sent_at < kShortestSlice || last.received_at <= first_->received_at ||
      last.total_sent <= first_->total_sent + kFewestPackets * event.packet_size) {
    return std::nullopt;
  }

  Slice done = slice_;
  done.sent_from = first_->sent_at;
  done.send_span = last.sent_at - first_->sent_at;
  done.receive_span = last.received_at - first_->received_at;
  done.sent_bytes = last.total_sent - first_->total_sent;
  done.mean_rtt = rtt_sum_ / samples_;
  *this = Slicer();
  first_ = last;
  return done;
}

}  // namespace haul::tools::perf
