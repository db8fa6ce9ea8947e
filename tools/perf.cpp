#include <future>

#include "base/quantity.hpp"
#include "tools/commands.hpp"
#include "tools/common/connecting.hpp"
#include "tools/common/listening.hpp"
#include "tools/common/qlog.hpp"
#include "tools/perf/arguments.hpp"
#include "tools/perf/server.hpp"
#include "tools/perf/workers.hpp"
#include "tools/remote/far_end.hpp"
#include "tools/remote/near_end.hpp"

namespace haul::tools {
namespace {

constexpr std::size_t kMostListenerThreads = 16;

Options options_for_mtu(std::uint32_t mtu) {
  return {.application = std::string(perf::kApplication),
          .max_packet_size = mtu,
          .max_streams = 8,
          .max_connections = 256};
}

int answer(const perf::Arguments& arguments, Output& output) {
  Options options = options_for_mtu(arguments.caps.mtu);
  const std::optional<SharedKey> made_key = load_listener_keys(arguments.keys, options);
  if (!arguments.controllers.empty())
    output.warning("a listener's --cc has no effect, since each client chooses");
  std::promise<void> stopped;
  perf::Workers workers(kMostListenerThreads);
  workers.on_interrupt([&stopped] { stopped.set_value(); });
  Listener listener = listen(workers.executors(), *arguments.listen, options);
  announce(output, listener.local_endpoint(), made_key, "haul perf --to {}");
  const Time start = Time::clock::now();
  const std::uint64_t connections =
      perf::serve(std::move(listener), arguments.caps.max_rate, workers, stopped.get_future());
  output.event("summary", {{"seconds", seconds(Time::clock::now() - start)}, {"connections", connections}});
  return kExitDone;
}

int lead(const perf::Arguments& arguments, const perf::Plan& plan, const HostPort& to, const Options& options,
         Output& output) {
  std::optional<QlogFile> trace;
  if (!arguments.trace.empty()) trace.emplace(arguments.trace);
  const auto options_for = [&](std::size_t flow) {
    Options own = options;
    if (trace) own.trace = trace->tracer(flow + 1);
    return own;
  };
  const auto client = std::make_shared<perf::Client>(to, options_for, plan.flows_at_once());
  // Ending in good order spares the far end from sending on until it times out.
  output.on_closed_pipe([weak = std::weak_ptr(client)] {
    if (const auto running = weak.lock()) running->interrupt();
  });
  bool has_failed = false;
  try {
    perf::carry_out(plan, *client, output);
  } catch (const Failure& failure) {
    // What led up to a failure is worth a look.
    if (!has_recorded_intervals(arguments.recording, output)) throw;
    output.error(failure.what(), failure.advice());
    has_failed = true;
  }
  write_recording(arguments.recording, output);
  if (trace) trace->flush();
  return has_failed || client->interrupted() ? kExitFailed : kExitDone;
}

int answer_over_ssh(Output& output) {
  output.reserve_stdout();
  std::promise<void> hung_up;
  perf::Workers workers(1);
  NearEnd near;
  const asio::any_io_executor& executor = workers.executors().front();
  Listener listener = near.listen(executor, options_for_mtu(parse_mtu(near.request().one("mtu"))));
  if (!listener.is_open()) return kExitFailed;
  near.watch(executor, [&hung_up] { hung_up.set_value(); });
  // Ctrl-C ends ssh too, while the client still collects its summary.
  perf::serve(std::move(listener), Rate::unlimited(), workers, hung_up.get_future(), 3s);
  return kExitDone;
}

// One connection tells which of the far end's addresses works.
HostPort find_address(FarEnd& far, const Options& options) {
  asio::io_context context;
  Connection connection = far.connect(context, options);
  const HostPort address = host_port_of(connection.remote_endpoint());
  connection.abort();
  return address;
}

int run(const perf::Arguments& arguments, Output& output) {
  perf::check_mode(arguments);
  if (arguments.listen) return answer(arguments, output);
  const perf::Plan plan = perf::plan_of(arguments);
  begin_recording(arguments.recording, output);
  Options options = options_for_mtu(arguments.caps.mtu);
  if (arguments.to) {
    load_client_keys(arguments.keys, options);
    return lead(arguments, plan, *arguments.to, options, output);
  }
  FarEnd far(arguments.remote, arguments.login, "far-perf",
             Request().add("mtu", std::to_string(arguments.caps.mtu)));
  options.shared_key = far.key();
  return lead(arguments, plan, find_address(far, options), options, output);
}

}  // namespace

Command perf_command() {
  Command command{
      .name = "perf",
      .summary = "Measure a path, and say what limits it",
      .usages = {"--listen ADDR:PORT", "--to HOST[:PORT] [OPTIONS]", "[user@]host [OPTIONS]"},
      .examples = {{"haul perf me@far.example", "Start the far end over ssh, and measure the path to it"},
                   {"haul perf --to far.example --reverse --report path.html", "The way back, with plots"},
                   {"haul perf --to far.example --compare", "Find the controller that suits the path"},
                   {"haul perf --to far.example --cc auto --cc cubic", "See how two controllers share it"},
                   {"haul perf --to far.example --cc fixed:rate=50Mbit", "Loss and delay at a fixed rate"}}};
  auto& arguments = command.state<perf::Arguments>();
  perf::add_options(command, arguments);
  command.run = [&arguments](Output& output) { return run(arguments, output); };
  return command;
}

Command far_perf_command() {
  return {.name = "far-perf",
          .summary = "What \"haul perf\" starts over ssh",
          .is_hidden = true,
          .run = answer_over_ssh};
}

}  // namespace haul::tools
