// Real connections across modelled links, in virtual time. The same scenario always gives the same result.
#pragma once

#include <functional>
#include <system_error>

#include "router/counters.hpp"
#include "sim/scenario.hpp"

namespace haul::sim {

// What controllers and traces see as the time when a run starts.
constexpr Time kStart{1h};

struct FlowResult {
  std::uint64_t bytes = 0;  // that the receiving application got, in order
  Rate goodput;
  Rate throughput;  // of all that reached the receiver, headers included
  std::uint64_t packets_sent = 0;
  std::uint64_t packets_lost = 0;  // as the links know it, not as the sender guesses
  double loss = 0;
  std::uint64_t ecn_marks = 0;
  Duration rtt{};     // the sender's smoothed RTT, averaged; zero without a sample
  Statistics sender;  // at the period's end: window, pacing rate, min_rtt and so on
};

struct Period {
  Span span;
  std::vector<FlowResult> flows;
  std::vector<router::Counters> links;  // forward
};

struct Outcome {
  std::optional<Duration> completion;  // from the flow's start until the receiver had all of its `size`
  std::error_code error;               // why the connection gave up
};

struct Result {
  Period measured;
  std::vector<Period> intervals;
  std::vector<Outcome> outcomes;  // of the flows
  std::uint64_t packets = 0;      // that the senders sent in the whole run
};

// With `on_interval`, each interval goes there as it ends, and not into the result.
// Throws std::invalid_argument where the scenario makes no sense, or has too many packets under way.
Result run(const Scenario& scenario, const std::function<void(const Period&)>& on_interval = {});

}  // namespace haul::sim
