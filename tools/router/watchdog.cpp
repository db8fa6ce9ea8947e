#include "tools/router/watchdog.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "tools/common/text.hpp"
#include "tools/router/link_report.hpp"

namespace haul::tools {
namespace {

// A shorter span, or a few late packets, show the scheduler's whims and no overload.
constexpr Duration kMinJudgedSpan = 500ms;
constexpr std::uint64_t kMinLatePackets = 100;
constexpr double kMaxLateShare = 0.2;
// Senders that keep queues short slow down before any packet is late. Then only the router's load shows it.
constexpr double kMaxProcessorShare = 0.5;
constexpr double kFullLink = 0.9;
constexpr Duration kWarningGap = 10s;

std::optional<Watchdog::Warning> warning_for(const Forwarder::Totals& span) {
  const std::string verdict = "the router itself is the bottleneck, not the modelled link: ";
  if (span.late >= kMinLatePackets && span.late_share() > kMaxLateShare) {
    return {{fmt::format("{}{} of the packets were over {} late", verdict, format_percent(span.late_share()),
                         format_duration(Forwarder::kTolerance)),
             "Lower --rate, or leave it a processor of its own."}};
  }
  if (span.host_drops > 0) {
    return {{fmt::format("{}its sockets had no room for {} messages", verdict, span.host_drops),
             "Lower --rate, or allow larger buffers: sysctl -w net.core.rmem_max=33554432"}};
  }
  const auto& [forward, back] = span.links;
  const double load = ratio(span.processor_time, forward.elapsed);
  if (load > kMaxProcessorShare && std::max(forward.utilisation(), back.utilisation()) < kFullLink) {
    return {
        {fmt::format("the router itself may be the bottleneck: it took {} of a processor to carry {}, "
                     "which does not fill the modelled link",
                     format_percent(load), format_rate(std::max(forward.throughput(), back.throughput()))),
         "Set --rate below that."}};
  }
  return std::nullopt;
}

}  // namespace

std::optional<Watchdog::Warning> Watchdog::check(const Forwarder::Totals& totals) {
  const Duration now = totals.links[kForward].elapsed;
  if (now - judged_.links[kForward].elapsed < kMinJudgedSpan) return std::nullopt;
  const Forwarder::Totals span = totals - std::exchange(judged_, totals);
  if (now < quiet_until_) return std::nullopt;
  std::optional<Warning> warning = warning_for(span);
  if (warning) quiet_until_ = now + kWarningGap;
  return warning;
}

}  // namespace haul::tools
