#include "tools/perf/plan.hpp"

#include <fmt/chrono.h>

#include <algorithm>
#include <set>

#include "base/quantity.hpp"
#include "tools/common/text.hpp"
#include "tools/perf/comparison.hpp"
#include "tools/perf/summary.hpp"

namespace haul::tools::perf {
namespace {

std::vector<Flow> flows_for(const Plan& plan, std::span<const std::string> controllers) {
  const std::size_t count = controllers.size() * plan.parallel;
  std::vector<Flow> flows;
  for (const bool reverse : plan.directions) {
    for (std::size_t i = 0; i < count; ++i) {
      RunOrder order = plan.order;
      order.cc = controllers[i / plan.parallel];
      order.max_rate = order.max_rate * (1 / double(count));
      if (order.bytes) order.bytes = (*order.bytes + i) / count;
      flows.push_back({.reverse = reverse, .order = order});
    }
  }
  return flows;
}

std::optional<std::string> reason_not_to_probe(const Plan& plan, const Findings& findings, bool interrupted) {
  if (interrupted) return "the run was interrupted";
  if (!plan.probes) return "there was no probe; --probe adds it";
  const std::string limit = what_limited(findings.evidence).name;
  if (limit == "processor") return "the path is faster than these hosts";
  if (limit == "rate_cap" || plan.order.max_rate != Rate::unlimited()) {
    return "finding out would mean sending faster than was asked for";
  }
  return std::nullopt;
}

// The client's connections must be those of the same flows, or of flows like them.
void probe(const Plan& plan, Client& client, std::span<const Flow> flows, Findings& findings,
           Output& output) {
  if (const auto reason = reason_not_to_probe(plan, findings, client.interrupted())) {
    findings.why_no_path = *reason;
    return;
  }
  output.progress("Probing the path...");
  const auto flow = std::ranges::find(flows, findings.reverse, &Flow::reverse) - flows.begin();
  findings.add(client.probe(flow, findings.reverse, findings.total.goodput()));
}

void warn_of_controllers(Output& output, std::span<const Flow> flows, std::set<std::string>& seen) {
  for (const Flow& flow : flows) {
    if (seen.insert(flow.order.cc).second) warn_of_missing_feedback(output, flow.ran.sender);
  }
}

Fields circumstances(const Plan& plan, const Client& client) {
  return {{"peer", plan.peer},
          {"date", fmt::format("{:%FT%TZ}", fmt::gmtime(std::time(nullptr)))},
          {"interrupted", client.interrupted()}};
}

void measure(const Plan& plan, Client& client, Output& output) {
  std::vector<Flow> flows = flows_for(plan, plan.controllers);
  bool has_heading = false;
  client.run(flows, [&](std::span<const Interval> row) {
    if (!std::exchange(has_heading, true)) output.print(interval_heading());
    output.print(interval_lines(flows, row));
    write_interval_event(output, flows, row);
  });

  std::set<std::string> controllers;
  warn_of_controllers(output, flows, controllers);
  std::vector<Findings> directions;
  for (const bool reverse : plan.directions) {
    Findings& findings = directions.emplace_back(findings_of(flows, reverse));
    probe(plan, client, flows, findings, output);
    warn_of_small_socket_buffer(output, findings.evidence);
  }
  output.print(summary_text(flows, directions, plan.mtu_limit));
  output.event("summary", summary_of(flows, directions, plan.mtu_limit).add(circumstances(plan, client)));
}

void compare(const Plan& plan, Client& client, Output& output) {
  const std::size_t count = plan.controllers.size();
  const std::size_t turns = *plan.rounds * count;
  const bool reverse = plan.directions.front();
  Comparison comparison(plan.controllers);
  std::vector<std::vector<Flow>> latest(count);
  std::set<std::string> controllers;
  for (std::size_t turn = 0; turn < turns && !client.interrupted(); ++turn) {
    const std::size_t index = controller_at(turn, count);
    std::vector<Flow> flows = flows_for(plan, std::span(plan.controllers).subspan(index, 1));
    try {
      client.run(flows, [&](std::span<const Interval> row) {
        write_interval_event(output, flows, row, {{"turn", turn + 1}});
      });
    } catch (const Failure&) {
      if (!client.interrupted() || turn == 0) throw;
    }
    if (client.interrupted() && turn > 0) break;
    const Findings findings = findings_of(flows, reverse);
    const Measurement& total = findings.total;
    output.print(fmt::format("Turn {:>2} of {}: {:>12}, RTT {:>8}, loss {:>7} with {}", turn + 1, turns,
                             format_rate(total.goodput()), format_duration(total.rtt),
                             format_percent(total.loss()), total.cc));
    warn_of_controllers(output, flows, controllers);
    comparison.add(index, findings);
    latest[index] = std::move(flows);
  }

  // The details are those of the recommended controller's last turn.
  const std::vector<Flow>& flows = latest[comparison.recommended()];
  Findings findings = findings_of(flows, reverse);
  probe(plan, client, flows, findings, output);
  warn_of_small_socket_buffer(output, findings.evidence);
  output.print(fmt::format("\nThe recommended controller's last turn:\n{}\n\nAll turns:\n\n{}",
                           summary_text(flows, {&findings, 1}, plan.mtu_limit), comparison.text()));
  output.event("summary", summary_of(flows, {&findings, 1}, plan.mtu_limit)
                              .add(comparison.fields())
                              .add(circumstances(plan, client)));
}

}  // namespace

void carry_out(const Plan& plan, Client& client, Output& output) {
  plan.rounds ? compare(plan, client, output) : measure(plan, client, output);
}

}  // namespace haul::tools::perf
