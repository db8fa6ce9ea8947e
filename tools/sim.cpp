#include <fmt/core.h>

#include <algorithm>

#include "cc/table.hpp"
#include "sim/scenario_file.hpp"
#include "sim/simulation.hpp"
#include "tools/commands.hpp"
#include "tools/common/measurement.hpp"
#include "tools/common/text.hpp"
#include "tools/common/text_file.hpp"
#include "tools/report/recording.hpp"
#include "tools/router/link_report.hpp"

namespace haul::tools {
namespace {

struct SimArguments {
  std::string file;
  std::optional<unsigned> seed;
  RecordingArguments recording;
};

// A power of ten, or half of one, that gives a plot from 200 to 1000 points.
Duration default_interval(Duration duration) {
  Duration interval = 1ms;
  while (duration / interval > 2000) interval *= 10;
  return duration / interval > 1000 ? 5 * interval : interval;
}

sim::Scenario load(const SimArguments& arguments) {
  const std::string text = read_text_file(arguments.file, "scenario", sim::kMaxScenarioSize);
  try {
    sim::Scenario scenario = sim::parse_scenario(text, arguments.file);
    if (arguments.seed) scenario.seed = *arguments.seed;
    if (!scenario.interval) scenario.interval = default_interval(scenario.duration);
    return scenario;
  } catch (const std::invalid_argument& mistake) {
    throw UsageError(mistake.what(), "\"haul sim --help\" shows a scenario.");
  }
}

Measurement measurement_of(const sim::FlowResult& flow, Duration length) {
  const Statistics& sender = flow.sender;
  return {.cc = sender.controller,
          .duration = length,
          .bytes = flow.bytes,
          .packets_acked = flow.packets_sent - std::min(flow.packets_sent, flow.packets_lost),
          .packets_lost = flow.packets_lost,
          .ecn_marks = flow.ecn_marks,
          .rtt = flow.rtt,
          .min_rtt = sender.min_rtt,
          .window = sender.window,
          .feedback_loss = sender.feedback ? std::optional(sender.feedback->loss) : std::nullopt};
}

// Only the summary has `outcomes`.
Fields period_fields(const sim::Scenario& scenario, const sim::Period& period,
                     std::span<const sim::Outcome> outcomes) {
  std::vector<Measurement> measurements;
  std::vector<Fields> flows;
  for (std::size_t i = 0; i < period.flows.size(); ++i) {
    measurements.push_back(measurement_of(period.flows[i], period.span.length()));
    Fields& flow = flows.emplace_back(Fields{{"name", scenario.flows[i].name}});
    flow.add(flow_fields(measurements.back())).add("throughput_bps", period.flows[i].throughput.bps());
    if (outcomes.empty()) continue;
    if (outcomes[i].completion) flow.add("completion_s", seconds(*outcomes[i].completion));
    if (outcomes[i].error) flow.add("error", outcomes[i].error.message());
  }
  std::vector<Fields> links;
  links.reserve(period.links.size());
  for (std::size_t i = 0; i < period.links.size(); ++i) {
    links.push_back(Fields{{"name", scenario.link_names[i]}}.add(link_fields(period.links[i])));
  }
  const Measurement total = total_of(measurements);
  Fields fields = outcomes.empty() ? interval_fields(period.span.to, total) : summary_fields(total);
  return fields.add("flows", flows).add("links", links);
}

std::string tables(const sim::Scenario& scenario, const sim::Result& result) {
  std::size_t width = 4;
  for (const sim::Flow& flow : scenario.flows) width = std::max(width, flow.name.size());
  for (const std::string& name : scenario.link_names) width = std::max(width, name.size());
  constexpr std::string_view kRow = "\n{:<{}}  {:>12}  {:>12}  {:>8}  {:>8}  {}";
  const sim::Period& period = result.measured;
  std::string text =
      fmt::format("From {} to {}:\n", format_duration(period.span.from), format_duration(period.span.to));
  text += fmt::format(kRow, "Flow", width, "Goodput", "Throughput", "Loss", "RTT", "Controller");
  for (std::size_t i = 0; i < period.flows.size(); ++i) {
    const sim::FlowResult& flow = period.flows[i];
    text += fmt::format(kRow, escaped(scenario.flows[i].name), width, format_rate(flow.goodput),
                        format_rate(flow.throughput), format_percent(flow.loss),
                        flow.rtt > 0s ? format_duration(flow.rtt) : "-", flow.sender.controller);
    if (const auto& completion = result.outcomes[i].completion)
      text += ", done in " + format_duration(*completion);
  }
  text += "\n\n" + link_heading(width);
  for (std::size_t i = 0; i < period.links.size(); ++i) {
    text += '\n' + link_row(escaped(scenario.link_names[i]), width, period.links[i]);
  }
  return text;
}

void warn_of_trouble(Output& output, const sim::Scenario& scenario, const sim::Result& result) {
  for (std::size_t i = 0; i < scenario.flows.size(); ++i) {
    const sim::Flow& flow = scenario.flows[i];
    const Statistics& sender = result.measured.flows[i].sender;
    if (const std::error_code error = result.outcomes[i].error) {
      output.warning(fmt::format("the connection of {} ended early: {}", flow.name, error.message()));
    } else if (const auto missing = cc::missing_feedback(sender)) {
      output.warning(flow.name + ": " + *missing, "Add feedback = true to a link on its path.");
    }
  }
  for (std::size_t i = 0; i < scenario.links.size(); ++i) {
    const router::Counters& link = result.measured.links[i];
    // MTU discovery loses a few probes this way by design.
    if (link.oversized <= link.sent) continue;
    output.warning(fmt::format("most packets were larger than the mtu of {}", scenario.link_names[i]),
                   "Raise its mtu, or lower the scenario's packet.");
  }
}

int simulate(const SimArguments& arguments, Output& output) {
  const sim::Scenario scenario = load(arguments);
  begin_recording(arguments.recording, output);
  const sim::Result result = sim::run(scenario, [&](const sim::Period& period) {
    // With many flows, these lines cost more than the simulation.
    if (output.json() || arguments.recording.wanted()) {
      output.event("interval", period_fields(scenario, period, {}));
    }
    output.progress(
        fmt::format("{} of {}", format_duration(period.span.to), format_duration(scenario.duration)));
  });
  warn_of_trouble(output, scenario, result);
  output.print(tables(scenario, result));
  output.event("summary", period_fields(scenario, result.measured, result.outcomes)
                              .add("seed", scenario.seed)
                              .add("packets", result.packets));
  write_recording(arguments.recording, output);
  return kExitDone;
}

}  // namespace

Command sim_command() {
  Command command{
      .name = "sim",
      .summary = "Run a scenario in virtual time",
      .notes = R"(A scenario:

  duration = "60s"
  measure = ["30s", "60s"]  # default: the whole run

  [[link]]
  name = "core"
  rate = "100Mbit"
  buffer = "1000p"          # or any link option of "haul router": delay, loss, queue, feedback, ...

  [[flow]]
  cc = "cubic"              # or rate = "10Mbit" for a flow that ignores loss
  path = ["core"]
  rtt = "100ms"             # optional, as are start, stop and size)",
      .examples = {{"haul sim scenario.toml", "Print each flow's goodput and each link's queue"},
                   {"haul sim scenario.toml --seed 2 --json", "Another draw, interval by interval"}}};
  auto& arguments = command.state<SimArguments>();
  command.positional("SCENARIO.toml", "The links and flows to simulate", arguments.file).required();
  command.option("--seed", "N", "Use this seed in place of the scenario's", arguments.seed,
                 whole_number(0, UINT32_MAX));
  add_recording_options(command, arguments.recording);
  command.run = [&arguments](Output& output) { return simulate(arguments, output); };
  return command;
}

}  // namespace haul::tools
