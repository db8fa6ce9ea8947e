// All that a run and its probe found out about one direction.
#pragma once

#include <span>

#include "tools/common/limit.hpp"
#include "tools/perf/flow.hpp"

namespace haul::tools::perf {

struct Findings {
  bool reverse = false;
  Measurement total;  // its losses leave out what the receiver's socket dropped
  RunEvidence evidence;
  std::uint64_t packets_received = 0;
  std::uint64_t packets_reordered = 0;
  // The flows' percentiles, joined.
  std::vector<Duration> idle_rtt;
  std::vector<Duration> loaded_rtt;
  std::vector<Duration> data_queue;
  std::vector<Duration> ack_queue;
  std::vector<Duration> rtt_at_loss;
  Duration silence{};  // the least of the flows', since one may starve while the path works
  std::uint32_t largest_packet = 0;

  std::optional<PathEstimate> path;
  std::string why_no_path;  // continues "The data cannot tell ..., since "

  // What the run delivered, headers included.
  Rate carried() const;
  void add(const Probing& probing);
};

// Of the flows that go this way, of which there must be one.
Findings findings_of(std::span<const Flow> flows, bool reverse);

// A flow's measurement, less its share of what the receiver's socket dropped.
Measurement on_the_path(const Flow& flow, const Findings& findings);

}  // namespace haul::tools::perf
