#include "sim/scenario.hpp"

#include <algorithm>

namespace haul::sim {
namespace {

constexpr Rate kMaxConstantRate = 1000_Gbit;

void require(bool condition, const char* field, const std::string& cause) {
  if (!condition) throw Mistake(field, cause);
}

}  // namespace

void check(const Scenario& scenario) {
  const std::string end = "the end of the run, " + format_duration(scenario.duration);
  require(scenario.duration > 0s, "duration", "the duration must be above zero");
  if (const auto& measure = scenario.measure) {
    require(measure->from >= 0s && measure->length() > 0s, "measure", "measure must end after it starts");
    require(measure->to <= scenario.duration, "measure", "measure reaches beyond " + end);
  }
  if (const auto& interval = scenario.interval) {
    require(*interval > 0s && std::cmp_less_equal(scenario.duration / *interval, kMaxIntervals), "interval",
            "the interval is too short; a run has at most " + std::to_string(kMaxIntervals));
  }
}

void check(const Scenario& scenario, const Flow& flow) {
  require(!flow.path.empty(), "path", "a path needs at least one link");
  for (const std::size_t link : flow.path) {
    require(link < scenario.links.size(), "path", "the path names a link that does not exist");
    require(std::ranges::count(flow.path, link) == 1, "path", "the path crosses a link twice");
  }
  const Duration least = round_trip_of_links(scenario, flow);
  require(flow.rtt.value_or(least) >= least, "rtt",
          "rtt is the whole round trip, and the links on this path take " + format_duration(least) +
              " there and back");
  require(flow.start >= 0s && flow.start < scenario.duration, "start",
          "the flow must start before the end of the run, " + format_duration(scenario.duration));
  require(!flow.stop || *flow.stop > flow.start, "stop", "the flow must stop after it starts");
  require(flow.size != 0, "size", "the size must be above zero");
  require(!flow.rate || (*flow.rate > Rate() && *flow.rate <= kMaxConstantRate), "rate",
          "a constant rate must be above zero and at most " + format_rate(kMaxConstantRate));
  // Otherwise no packet would take any time, and the clock would never move.
  const auto has_rate = [&](std::size_t link) { return scenario.links[link].rate < Rate::unlimited(); };
  require(flow.rate || std::ranges::any_of(flow.path, has_rate), "path", "no link on this path has a rate");
}

Duration round_trip_of_links(const Scenario& scenario, const Flow& flow) {
  Duration total{};
  for (const std::size_t link : flow.path) total += 2 * scenario.links[link].delay;
  return total;
}

}  // namespace haul::sim
