#include "tools/router/link_report.hpp"

#include <fmt/core.h>

#include "base/quantity.hpp"
#include "tools/common/text.hpp"

namespace haul::tools {
namespace {

constexpr std::string_view kRow = "{:<{}}  {:>12}  {:>11}  {:>8}  {:>8}  {:>10}  {:>9}  {:>9}";

}  // namespace

Fields link_fields(const router::Counters& link) {
  const router::DelayHistogram& queue = link.queue_delay;
  return {{"utilisation", link.utilisation()},
          {"throughput_bps", link.throughput().bps()},
          {"loss", link.loss()},
          {"overflow", link.overflow()},
          {"random_loss", link.random_loss()},
          {"queue_ms", milliseconds(queue.mean())},
          {"queue_p50_ms", milliseconds(queue.percentile(0.5))},
          {"queue_p95_ms", milliseconds(queue.percentile(0.95))},
          {"queue_p99_ms", milliseconds(queue.percentile(0.99))},
          {"queue_max_ms", milliseconds(queue.percentile(1))},
          {"packets", link.arrived},
          {"early_drops", link.dropped_early},
          {"oversized", link.oversized},
          {"ecn_marks", link.marked}};
}

std::string link_heading(std::size_t width) {
  return fmt::format(kRow, "Link", width, "Throughput", "Utilisation", "Loss", "Overflow", "Mean queue",
                     "p95", "Max");
}

std::string link_row(std::string_view name, std::size_t width, const router::Counters& link) {
  const router::DelayHistogram& queue = link.queue_delay;
  return fmt::format(kRow, name, width, format_rate(link.throughput()),
                     format_number(100 * link.utilisation()) + '%', format_percent(link.loss()),
                     format_percent(link.overflow()), format_duration(queue.mean()),
                     format_duration(queue.percentile(0.95)), format_duration(queue.percentile(1)));
}

}  // namespace haul::tools
