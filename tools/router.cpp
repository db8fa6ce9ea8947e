#include <fmt/core.h>
#include <net/if.h>

#include <algorithm>

#include "crypto/entropy.hpp"
#include "router/settings.hpp"
#include "tools/commands.hpp"
#include "tools/common/text.hpp"
#include "tools/router/forwarder.hpp"
#include "tools/router/link_report.hpp"
#include "tools/router/watchdog.hpp"

namespace haul::tools {
namespace {

struct RouterArguments {
  std::optional<HostPort> listen;
  std::optional<HostPort> target;
  std::optional<PerDirection<std::string>> devices;
  router::LinkConfig link;
  std::optional<Duration> rtt;
  Duration interval = 1s;
  std::optional<unsigned> seed;
};

PerDirection<std::string> parse_devices(const std::string& text) {
  const std::size_t comma = text.find(',');
  if (std::ranges::count(text, ',') != 1)
    throw std::invalid_argument("give two device names, as in wan0,wan1");
  PerDirection<std::string> names{text.substr(0, comma), text.substr(comma + 1)};
  for (const std::string& name : names) {
    if (name.empty() || name.size() >= IFNAMSIZ)
      throw std::invalid_argument("a device's name has 1 to 15 bytes");
  }
  if (names[0] == names[1]) throw std::invalid_argument("the two devices must differ");
  return names;
}

Duration parse_interval(const std::string& text) {
  const Duration interval = router::parse_moment(text);
  if (interval < 10ms) throw std::invalid_argument("it must be at least 10 ms");
  return interval;
}

router::LinkConfig link_of(const RouterArguments& arguments) {
  router::LinkConfig link = arguments.link;
  if (arguments.rtt && link.delay > 0s) throw UsageError("--rtt and --delay exclude each other");
  if (arguments.rtt) link.delay = *arguments.rtt / 2;
  try {
    router::check(link);
  } catch (const std::invalid_argument& mistake) {
    throw UsageError(mistake.what());
  }
  return link;
}

std::unique_ptr<Ends> open_ends(const RouterArguments& arguments, const router::LinkConfig& link) {
  if (arguments.devices && !arguments.listen && !arguments.target) return open_tun(*arguments.devices, link);
  if (!arguments.devices && arguments.listen && arguments.target) {
    return open_relay(*arguments.listen, *arguments.target, link);
  }
  throw UsageError("give either --listen and --to, or --tun");
}

// The forward direction stands at the top level, since it is what most runs load.
Fields fields_of(const Forwarder::Totals& span) {
  return Fields{{"seconds", seconds(span.links[kForward].elapsed)}}
      .add(link_fields(span.links[kForward]))
      .add("reverse", link_fields(span.links[kBack]))
      .add("late", span.late_share())
      .add("host_drops", span.host_drops);
}

void summarise(Output& output, const Forwarder::Totals& totals) {
  constexpr std::size_t kWidth = 7;
  output.print(fmt::format("{}\n{}\n{}", link_heading(kWidth),
                           link_row("forward", kWidth, totals.links[kForward]),
                           link_row("reverse", kWidth, totals.links[kBack])));
  output.event("summary", fields_of(totals));
}

void forward_until_stopped(Forwarder& forwarder, Duration interval, Output& output) {
  Forwarder::Totals before;
  Watchdog watchdog;
  for (bool goes_on = true; goes_on;) {
    goes_on = forwarder.run_until((before.links[kForward].elapsed / interval + 1) * interval);
    const Forwarder::Totals after = forwarder.totals();
    const Forwarder::Totals span = after - std::exchange(before, after);
    const Duration now = after.links[kForward].elapsed;
    output.event("interval", Fields{{"time_s", seconds(now)}}.add(fields_of(span)));
    if (const auto warning = watchdog.check(after)) output.warning(warning->message, warning->advice);
    const router::Counters& link = span.links[kForward];
    output.progress(fmt::format("{}, queue {}, loss {}; back {}", format_rate(link.throughput()),
                                format_duration(link.queue_delay.mean()), format_percent(link.loss()),
                                format_rate(span.links[kBack].throughput())));
  }
}

int route(const RouterArguments& arguments, Output& output) {
  const router::LinkConfig link = link_of(arguments);
  const std::unique_ptr<Ends> ends = open_ends(arguments, link);
  // By default each router draws its own, since two on one path need different ids in their feedback.
  Forwarder forwarder(*ends, link, arguments.seed.value_or(crypto::draw<unsigned>(crypto::system_entropy)));
  ends->announce_to(output);
  int status = kExitDone;
  try {
    forward_until_stopped(forwarder, arguments.interval, output);
  } catch (const Failure& failure) {
    output.error(failure.what(), failure.advice());
    status = kExitFailed;
  }
  summarise(output, forwarder.totals());
  return status;
}

void add_link_options(Command& command, RouterArguments& arguments) {
  for (const router::Setting& setting : router::settings()) {
    std::string name = "--" + std::string(setting.name);
    std::ranges::replace(name, '_', '-');
    if (setting.name == "delay")
      command.option("--rtt", "TIME", "The round trip", arguments.rtt, router::parse_delay);
    const auto store = [&](const std::string& value) { setting.apply(arguments.link, value); };
    command.option(name, std::string(setting.value_name), std::string(setting.help), store).is_repeated =
        setting.is_repeated;
  }
}

}  // namespace

Command router_command() {
  Command command{
      .name = "router",
      .summary = "Pass real traffic through a modelled link",
      .usages = {"--listen ADDR:PORT --to HOST:PORT [OPTIONS]", "--tun NAME_A,NAME_B [OPTIONS]"},
      .notes =
          "Forward is towards --to, or from NAME_A to NAME_B. Each direction has its own queue. Without\n"
          "options, the link has no limit on its rate, no delay and a buffer of 1000p.\n"
          "It runs until Ctrl-C or SIGTERM, and then prints a summary.",
      .examples = {
          {"haul router --listen 127.0.0.1:7401 --to 127.0.0.1:7400 --rate 100Mbit --rtt 50ms --loss 1%",
           "A long, lossy path in front of a listener"},
          {"haul router --tun wan0,wan1 --rate 20Mbit --rtt 30ms --queue red:ecn",
           "A link for all IP traffic that is routed into either device"}}};
  auto& arguments = command.state<RouterArguments>();
  command.option("--listen", "ADDR:PORT", "Take UDP from clients here", arguments.listen,
                 parse_listen_address);
  command.option("--to", "HOST:PORT", "Relay it to here", arguments.target, parse_destination);
  command.option("--tun", "A,B", "Carry IP between two TUN devices, made if need be", arguments.devices,
                 parse_devices);
  add_link_options(command, arguments);
  command.option("--interval", "TIME", "How often to report (default 1s)", arguments.interval,
                 parse_interval);
  command.option("--seed", "N", "Fix the random choices", arguments.seed, whole_number(0, UINT32_MAX));
  command.run = [&arguments](Output& output) { return route(arguments, output); };
  return command;
}

}  // namespace haul::tools
