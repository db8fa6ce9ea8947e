#include "tools/common/measurement.hpp"

#include <algorithm>

#include "base/units.hpp"

namespace haul::tools {
namespace {

// The count of lost packets falls when one turns up late.
std::uint64_t growth(std::uint64_t before, std::uint64_t after) { return after - std::min(before, after); }

// Zero stands for "not measured yet".
std::optional<double> known_milliseconds(Duration duration) {
  return duration > Duration::zero() ? std::optional(milliseconds(duration)) : std::nullopt;
}

}  // namespace

Rate Measurement::goodput() const {
  return duration > Duration::zero() ? Rate::of(static_cast<double>(bytes), duration) : Rate();
}

double Measurement::loss() const {
  return Statistics{.packets_acked = packets_acked, .packets_lost = packets_lost}.loss();
}

// A controller that only paces sets its window beyond anything that could be in flight.
bool Measurement::has_window() const { return window < 1024_GiB; }

Measurement measured_between(const Statistics& before, const Statistics& after, Duration duration) {
  return {.cc = after.controller,
          .duration = duration,
          .bytes = growth(before.bytes_acked, after.bytes_acked),
          .packets_acked = growth(before.packets_acked, after.packets_acked),
          .packets_lost = growth(before.packets_lost, after.packets_lost),
          .ecn_marks = growth(before.ecn_marks, after.ecn_marks),
          .rtt = after.rtt,
          .min_rtt = after.min_rtt,
          .window = after.window,
          .feedback_loss = after.feedback ? std::optional(after.feedback->loss) : std::nullopt};
}

Measurement total_of(std::span<const Measurement> flows) {
  Measurement total;
  std::vector<std::string> names;
  Duration::rep timed_flows = 0;
  for (const Measurement& flow : flows) {
    if (std::ranges::count(names, flow.cc) == 0) {
      total.cc += (names.empty() ? "" : " ") + flow.cc;
      names.push_back(flow.cc);
    }
    total.duration = std::max(total.duration, flow.duration);
    total.bytes += flow.bytes;
    total.packets_acked += flow.packets_acked;
    total.packets_lost += flow.packets_lost;
    total.ecn_marks += flow.ecn_marks;
    total.window += std::min(flow.window, ~total.window);
    if (flow.feedback_loss) total.feedback_loss = flow.feedback_loss;
    if (flow.rtt <= Duration::zero()) continue;
    total.rtt += flow.rtt;
    total.min_rtt = timed_flows++ == 0 ? flow.min_rtt : std::min(total.min_rtt, flow.min_rtt);
  }
  if (timed_flows > 0) total.rtt /= timed_flows;
  return total;
}

Fields summary_fields(const Measurement& measurement) {
  return {{"cc", measurement.cc},
          {"seconds", seconds(measurement.duration)},
          {"bytes", measurement.bytes},
          {"goodput_bps", measurement.goodput().bps()},
          {"loss", measurement.loss()},
          {"rtt_ms", known_milliseconds(measurement.rtt)},
          {"min_rtt_ms", known_milliseconds(measurement.min_rtt)}};
}

Fields flow_fields(const Measurement& measurement) {
  Fields fields = summary_fields(measurement);
  fields.add("window_bytes", measurement.has_window() ? std::optional(measurement.window) : std::nullopt);
  fields.add("ecn_marks", measurement.ecn_marks);
  if (measurement.feedback_loss) fields.add("feedback_loss", *measurement.feedback_loss);
  return fields;
}

Fields interval_fields(Duration end, const Measurement& measurement) {
  return Fields{{"time_s", seconds(end)}}.add(flow_fields(measurement));
}

}  // namespace haul::tools
