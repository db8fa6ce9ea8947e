// The one shape of `interval` and `summary` lines, which `haul report` reads for good.
//
// A line holds the fields of a Measurement. Where there are several flows, it holds their total, and `flows`
// lists each, in the same order on every line.
#pragma once

#include <span>
#include <string>

#include "haul/statistics.hpp"
#include "tools/common/json.hpp"

namespace haul::tools {

// What a sender did over a span of time.
struct Measurement {
  std::string cc;
  Duration duration{};
  std::uint64_t bytes = 0;  // delivered
  std::uint64_t packets_acked = 0;
  std::uint64_t packets_lost = 0;
  std::uint64_t ecn_marks = 0;
  Duration rtt{};
  Duration min_rtt{};
  std::uint64_t window = 0;
  std::optional<double> feedback_loss;

  Rate goodput() const;
  double loss() const;
  bool has_window() const;
};

// From two of the sender's statistics. For a whole run, `before` is {}.
Measurement measured_between(const Statistics& before, const Statistics& after, Duration duration);
// Of flows that ran at the same time.
Measurement total_of(std::span<const Measurement> flows);

// cc, seconds, bytes, goodput_bps, loss, rtt_ms and min_rtt_ms.
Fields summary_fields(const Measurement& measurement);
// The same, and window_bytes, ecn_marks and feedback_loss. An entry of `flows` is this alone.
Fields flow_fields(const Measurement& measurement);
// flow_fields() and time_s, which is when the interval ended, counted from the start of the run.
Fields interval_fields(Duration end, const Measurement& measurement);

}  // namespace haul::tools
