#include "sim/simulation.hpp"

#include <algorithm>

#include "router/settings.hpp"
#include "sim/network.hpp"

namespace haul::sim {
namespace {

FlowResult flow_between(const Network::FlowTotals& before, const Network::FlowTotals& after,
                        Duration length) {
  const std::uint64_t bytes = after.traffic.delivered - before.traffic.delivered;
  const std::uint64_t sent = after.packets.sent - before.packets.sent;
  const std::uint64_t lost = after.packets.lost - before.packets.lost;
  const std::uint64_t samples = after.traffic.rtt_samples - before.traffic.rtt_samples;
  const double rtt_seconds = after.traffic.rtt_seconds - before.traffic.rtt_seconds;
  return {.bytes = bytes,
          .goodput = Rate::of(bytes, length),
          .throughput = Rate::of(after.packets.arrived_bytes - before.packets.arrived_bytes, length),
          .packets_sent = sent,
          .packets_lost = lost,
          .loss = router::Counters{.arrived = sent}.share(lost),
          .ecn_marks = after.packets.marked - before.packets.marked,
          .rtt = samples == 0 ? Duration() : from_seconds(rtt_seconds / samples),
          .sender = after.traffic.sender};
}

Period period_between(const Network::Snapshot& before, const Network::Snapshot& after) {
  Period period{.span = {before.time, after.time}};
  for (std::size_t i = 0; i < after.flows.size(); ++i) {
    period.flows.push_back(flow_between(before.flows[i], after.flows[i], period.span.length()));
  }
  for (std::size_t i = 0; i < after.links.size(); ++i) {
    period.links.push_back(after.links[i] - before.links[i]);
  }
  return period;
}

}  // namespace

Result run(const Scenario& scenario, const std::function<void(const Period&)>& on_interval) {
  check(scenario);
  for (const router::LinkConfig& link : scenario.links) router::check(link);
  for (const Flow& flow : scenario.flows) check(scenario, flow);

  const Span measure = scenario.measure.value_or(Span{.to = scenario.duration});
  Network network(scenario);
  Result result;
  Network::Snapshot latest{.flows = std::vector<Network::FlowTotals>(scenario.flows.size()),
                           .links = std::vector<router::Counters>(scenario.links.size())};
  Network::Snapshot interval_start = latest;
  Network::Snapshot measure_start = latest;
  while (latest.time < scenario.duration) {
    const Duration interval_end =
        std::min(scenario.duration, interval_start.time + scenario.interval.value_or(scenario.duration));
    Duration pause = interval_end;
    for (const Duration edge : {measure.from, measure.to}) {
      if (edge > latest.time) pause = std::min(pause, edge);
    }
    latest = network.run_until(pause);
    if (pause == measure.from) measure_start = latest;
    if (pause == measure.to) result.measured = period_between(measure_start, latest);
    if (pause != interval_end || !scenario.interval) continue;
    const Period period = period_between(std::exchange(interval_start, latest), latest);
    on_interval ? on_interval(period) : result.intervals.push_back(period);
  }
  result.outcomes = network.outcomes();
  for (const Network::FlowTotals& flow : latest.flows) result.packets += flow.packets.sent;
  return result;
}

}  // namespace haul::sim
