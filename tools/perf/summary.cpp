#include "tools/perf/summary.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "tools/common/text.hpp"
#include "tools/perf/delays.hpp"
#include "tools/perf/diagnosis.hpp"

namespace haul::tools::perf {
namespace {

constexpr const char* kIntervalRow = "{:>8}  {:<7}  {:>13}  {:>9}  {:>9}  {:>7}  {:>9}";

std::string direction_name(bool reverse) { return reverse ? "reverse" : "forward"; }

const Findings& findings_for(const Flow& flow, std::span<const Findings> directions) {
  return *std::ranges::find(directions, flow.reverse, &Findings::reverse);
}

// The total of the flows that `wanted` picks, if it picks any.
std::optional<Interval> joined(std::span<const Flow> flows, std::span<const Interval> row, auto wanted) {
  std::vector<Measurement> measurements;
  Interval total;
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (!wanted(flows[i])) continue;
    measurements.push_back(row[i].measurement);
    total.end = std::max(total.end, row[i].end);
    total.queue = std::max(total.queue, row[i].queue);
  }
  total.measurement = total_of(measurements);
  return measurements.empty() ? std::nullopt : std::optional(total);
}

Json percentiles_in_ms(const std::vector<Duration>& delays) {
  if (delays.empty()) return nullptr;
  return Fields{{"median", milliseconds(quantile(delays, 0.5))},
                {"p95", milliseconds(quantile(delays, 0.95))},
                {"p99", milliseconds(quantile(delays, 0.99))}};
}

// The receiver's timestamps are no finer.
std::string delay_text(Duration delay) {
  return format_duration(std::chrono::round<std::chrono::microseconds>(delay));
}

std::string percentiles_text(const std::vector<Duration>& delays) {
  if (delays.empty()) return "not measured";
  return fmt::format("median {}, 95% {}, 99% {}", delay_text(quantile(delays, 0.5)),
                     delay_text(quantile(delays, 0.95)), delay_text(quantile(delays, 0.99)));
}

double reordering(const Findings& findings) {
  return double(findings.packets_reordered) / double(std::max<std::uint64_t>(findings.packets_received, 1));
}

bool knows_mtu(const Statistics& sender, std::uint32_t limit) {
  return sender.packet_size_settled && sender.packet_size < limit;
}

Fields path_fields(const Findings& findings, const Diagnosis& diagnosis) {
  const PathEstimate path = findings.path.value_or(PathEstimate{});
  const bool has_buffer = path.rate && path.buffer;
  return {{"bottleneck_bps", path.rate ? Json(path.rate->bps()) : nullptr},
          {"buffer_bytes", has_buffer ? Json(std::uint64_t(path.rate->bytes_in(*path.buffer))) : nullptr},
          {"buffer_ms", has_buffer ? Json(milliseconds(*path.buffer)) : nullptr},
          {"random_loss", diagnosis.random_loss},
          {"random_loss_margin", diagnosis.random_loss_margin},
          {"loss_cause", diagnosis.loss_cause}};
}

Fields direction_fields(const Findings& findings, std::uint32_t mtu_limit) {
  const Diagnosis diagnosis = diagnose(findings);
  const Statistics& sender = findings.evidence.sender;
  return summary_fields(findings.total)
      .add({{"idle_rtt_ms", percentiles_in_ms(findings.idle_rtt)},
            {"loaded_rtt_ms", percentiles_in_ms(findings.loaded_rtt)},
            {"data_queue_ms", percentiles_in_ms(findings.data_queue)},
            {"ack_queue_ms", percentiles_in_ms(findings.ack_queue)},
            {"packets_sent", sender.packets_sent},
            {"packets_lost", findings.total.packets_lost},
            {"socket_drops", findings.evidence.receiver_socket_drops},
            {"reordered", reordering(findings)},
            {"ecn_marks", findings.total.ecn_marks},
            {"packet_bytes", sender.packet_size},
            {"mtu_bytes", knows_mtu(sender, mtu_limit) ? Json(sender.packet_size) : nullptr},
            {"feedback_loss", findings.total.feedback_loss}})
      .add(path_fields(findings, diagnosis))
      .add(diagnosis.limit.fields())
      .add("diagnosis", diagnosis.sentences);
}

std::string feedback_text(const Measurement& total) {
  if (!total.feedback_loss) return "none (only nmkc and mkc ask for it)";
  const double loss = *total.feedback_loss;
  return fmt::format("the router's load was last {} {} its target", format_percent(std::abs(loss)),
                     loss < 0 ? "below" : "above");
}

std::string direction_text(std::span<const Flow> flows, const Findings& findings, std::uint32_t mtu_limit) {
  const Measurement& total = findings.total;
  const Statistics& sender = findings.evidence.sender;
  std::string text =
      fmt::format("\n{}, with {}\n", findings.reverse ? "From the far end" : "To the far end", total.cc);
  const auto row = [&text](std::string_view name, const std::string& value) {
    text += fmt::format("  {:<19}{}\n", name, value);
  };
  row("Delivered", fmt::format("{} ({} in {})", format_rate(total.goodput()), format_size(total.bytes),
                               format_duration(total.duration)));
  const bool is_shared = std::ranges::count(flows, findings.reverse, &Flow::reverse) > 1;
  for (std::size_t i = 0; i < flows.size() && is_shared; ++i) {
    if (flows[i].reverse != findings.reverse) continue;
    const Measurement flow = on_the_path(flows[i], findings);
    row(fmt::format("  flow {}", i + 1),
        fmt::format("{} with {}, RTT {}, loss {}", format_rate(flow.goodput()), flow.cc,
                    format_duration(flow.rtt), format_percent(flow.loss())));
  }
  row("RTT, idle", percentiles_text(findings.idle_rtt) + ", least " + delay_text(total.min_rtt));
  row("RTT, under load", percentiles_text(findings.loaded_rtt));
  row("Queue, data's way", percentiles_text(findings.data_queue));
  row("Queue, ACKs' way", percentiles_text(findings.ack_queue));
  row("Lost on the path", fmt::format("{} ({} of {} packets)", format_percent(total.loss()),
                                      total.packets_lost, total.packets_lost + total.packets_acked));
  row("Socket drops", fmt::format("{} packets at the receiver", findings.evidence.receiver_socket_drops));
  row("Reordered", format_percent(reordering(findings)));
  row("ECN marks", std::to_string(total.ecn_marks));
  row("Path MTU",
      fmt::format("{}{} bytes", knows_mtu(sender, mtu_limit) ? "" : "at least ", sender.packet_size));
  row("Router feedback", feedback_text(total));
  for (const std::string& sentence : diagnose(findings).sentences) text += '\n' + hang("  ", sentence);
  return text;
}

}  // namespace

void write_interval_event(Output& output, std::span<const Flow> flows, std::span<const Interval> row,
                          const Fields& extra) {
  const Interval total = *joined(flows, row, [](const Flow&) { return true; });
  Fields fields = interval_fields(total.end, total.measurement).add("queue_ms", milliseconds(total.queue));
  std::vector<Fields> each;
  for (std::size_t i = 0; i < row.size() && row.size() > 1; ++i) {
    each.push_back(flow_fields(row[i].measurement)
                       .add({{"queue_ms", milliseconds(row[i].queue)},
                             {"direction", direction_name(flows[i].reverse)}}));
  }
  if (flows.front().reverse == flows.back().reverse)
    fields.add("direction", direction_name(flows.front().reverse));
  if (!each.empty()) fields.add("flows", each);
  output.event("interval", fields.add(extra));
}

std::string interval_heading() {
  return fmt::format(kIntervalRow, "Time", "", "Delivered", "RTT", "Queue", "Loss", "Window");
}

std::string interval_lines(std::span<const Flow> flows, std::span<const Interval> row) {
  std::string text;
  for (const bool reverse : {false, true}) {
    const auto total = joined(flows, row, [reverse](const Flow& flow) { return flow.reverse == reverse; });
    if (!total) continue;
    const Measurement& sent = total->measurement;
    if (!text.empty()) text += '\n';
    text += fmt::format(kIntervalRow, fmt::format("{:.2f} s", seconds(total->end)), direction_name(reverse),
                        format_rate(sent.goodput()), delay_text(sent.rtt), delay_text(total->queue),
                        format_percent(sent.loss()), sent.has_window() ? format_size(sent.window) : "-");
  }
  return text;
}

Fields summary_of(std::span<const Flow> flows, std::span<const Findings> directions,
                  std::uint32_t mtu_limit) {
  std::vector<Measurement> totals;
  for (const Findings& findings : directions) totals.push_back(findings.total);
  Fields fields = summary_fields(total_of(totals));
  for (const Findings& findings : directions) {
    fields.add(direction_name(findings.reverse), direction_fields(findings, mtu_limit));
  }
  std::vector<Fields> each;
  for (const Flow& flow : flows) {
    each.push_back(summary_fields(on_the_path(flow, findings_for(flow, directions)))
                       .add("direction", direction_name(flow.reverse)));
  }
  return fields.add("flows", each);
}

std::string summary_text(std::span<const Flow> flows, std::span<const Findings> directions,
                         std::uint32_t mtu_limit) {
  std::string text;
  for (const Findings& findings : directions) {
    text += (text.empty() ? "" : "\n") + direction_text(flows, findings, mtu_limit);
  }
  return text;
}

}  // namespace haul::tools::perf
