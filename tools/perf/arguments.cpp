#include "tools/perf/arguments.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "base/spec.hpp"

namespace haul::tools::perf {
namespace {

constexpr unsigned kMostFlows = 128;
constexpr unsigned kDefaultRounds = 4;

// A bare number means seconds, as it does to iperf3.
Duration parse_span(const std::string& text) {
  const bool is_bare = !text.empty() && text.find_first_not_of("0123456789.") == std::string::npos;
  const Duration span = parse_duration(is_bare ? text + 's' : text);
  if (span < kShortestInterval || span > kLongestRun) {
    throw std::invalid_argument(fmt::format("\"{}\" is not between 10 ms and a week", text));
  }
  return span;
}

std::uint64_t parse_amount_to_send(const std::string& text) {
  const std::uint64_t size = parse_size(text);
  if (size == 0 || size > 1'000'000'000_MB) {
    throw std::invalid_argument(fmt::format("\"{}\" is not between 1 byte and 1000 TB", text));
  }
  return size;
}

void add_run_options(Command& command, Arguments& arguments) {
  command.option("-t,--time", "TIME", "How long to send (default: 10s; each turn of --compare: 5s)",
                 arguments.time, parse_span);
  command.option("-n,--size", "SIZE", "Send this much in each direction, as in 1GB", arguments.size,
                 parse_amount_to_send);
  command.flag("-R,--reverse", "The far end sends", arguments.reverse);
  command.flag("--both", "Both ends send at once", arguments.both);
  command.option("-P,--parallel", "N", "Flows for each controller and direction", arguments.parallel,
                 whole_number(1, kMostFlows));
  add_controller_option(
      command, "The controller (default: auto). Repeat it to run several at once, or in turn with --compare",
      [&arguments](const std::string& spec) { arguments.controllers.push_back(spec); })
      .repeated();
  command.flag("--compare",
               "Try the controllers in turn and recommend one (default: auto, cubic, cubic+, kfast and itcp)",
               arguments.compare);
  command.option("--rounds", "N", "How many turns each controller gets (default: 4)", arguments.rounds,
                 whole_number(1, 100));
  add_cap_options(command, arguments.caps);
  command.flag("--no-probe",
               "Leave out the brief overload after the run, which finds the bottleneck's rate and buffer",
               arguments.no_probe);
  command.flag("--probe", "Add that overload even where --cc names a controller to study", arguments.probe);
}

// Whoever names a controller wants to see what it does, at a router too, and no overload besides.
bool wants_probe(const Arguments& arguments) {
  if (arguments.probe && arguments.no_probe) throw UsageError("--probe and --no-probe exclude each other");
  const bool studies_path =
      arguments.compare || std::ranges::all_of(arguments.controllers, [](const std::string& spec) {
        const std::string name = Spec(spec).name();
        return name == "auto" || name == "fixed";
      });
  return arguments.probe || (studies_path && !arguments.no_probe);
}

}  // namespace

void add_options(Command& command, Arguments& arguments) {
  command.option("--listen", "ADDR:PORT", "Answer measurements on this UDP port, as in :7400",
                 arguments.listen, parse_listen_address);
  command.option("--to", "HOST[:PORT]", "Measure the path to this listener", arguments.to, parse_destination);
  command.positional("[user@]host", "Start the far end there over ssh; it needs no listener and no key",
                     arguments.login);
  add_run_options(command, arguments);
  command.option("-i,--interval", "TIME", "Between lines (default: 1s; with --report: 200ms)",
                 arguments.interval, parse_span);
  add_recording_options(command, arguments.recording);
  command.option("--trace", "FILE", "Write this end's every packet as qlog", arguments.trace);
  add_client_key_options(command, arguments.keys);
  add_listener_key_options(command, arguments.keys);
  add_remote_options(command, arguments.remote);
}

void check_mode(const Arguments& arguments) {
  if (int(arguments.listen.has_value()) + int(arguments.to.has_value()) + int(!arguments.login.empty()) !=
      1) {
    throw UsageError("give one of --listen ADDR:PORT, --to HOST and [user@]host");
  }
  const bool shapes_run = arguments.time || arguments.size || arguments.interval || arguments.rounds ||
                          arguments.reverse || arguments.both || arguments.compare || arguments.no_probe ||
                          arguments.probe || arguments.parallel > 1 || arguments.recording.wanted() ||
                          !arguments.trace.empty();
  if (arguments.listen && shapes_run) {
    throw UsageError("the client chooses what to measure and where to write it, not the listener");
  }
}

Plan plan_of(const Arguments& arguments) {
  if (arguments.reverse && arguments.both) throw UsageError("--reverse and --both exclude each other");
  if (arguments.compare && arguments.both) throw UsageError("--compare takes one direction at a time");
  if (arguments.rounds && !arguments.compare) throw UsageError("--rounds needs --compare");

  const Duration usual_time = arguments.size ? kLongestRun : arguments.compare ? 5s : 10s;
  Plan plan{
      .peer = arguments.to ? arguments.to->to_string() : arguments.login,
      .controllers = arguments.controllers,
      .directions = arguments.both ? std::vector{false, true} : std::vector{arguments.reverse},
      .parallel = arguments.parallel,
      .order = {.max_rate = arguments.caps.max_rate,
                .duration = arguments.time.value_or(usual_time),
                .bytes = arguments.size,
                .interval = arguments.interval.value_or(arguments.recording.report.empty() ? 1000ms : 200ms)},
      .mtu_limit = arguments.caps.mtu,
      .probes = wants_probe(arguments)};
  if (arguments.compare) {
    plan.rounds = arguments.rounds.value_or(kDefaultRounds);
    if (plan.controllers.empty()) plan.controllers = {"auto", "cubic", "cubic+", "kfast", "itcp"};
    if (plan.controllers.size() == 1) throw UsageError("--compare needs two or more --cc, or none");
  }
  if (plan.controllers.empty()) plan.controllers = {arguments.caps.cc};
  if (plan.flows_at_once() > kMostFlows) {
    throw UsageError(
        fmt::format("that makes {} flows, and the limit is {}", plan.flows_at_once(), kMostFlows));
  }
  return plan;
}

}  // namespace haul::tools::perf
