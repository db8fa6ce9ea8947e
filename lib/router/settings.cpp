#include "router/settings.hpp"

#include <array>
#include <stdexcept>
#include <string>

#include "base/spec.hpp"
#include "router/discipline.hpp"

namespace haul::router {
namespace {

constexpr Duration kMaxDelay = 60s;
constexpr Duration kMaxMoment = 720h;

[[noreturn]] void reject(std::string_view text, const std::string& cause) {
  throw std::invalid_argument('"' + std::string(text) + "\" " + cause);
}

Duration parse_up_to(std::string_view text, Duration limit) {
  const Duration duration = parse_duration(text);
  if (duration > limit) reject(text, "is too long; the limit is " + format_duration(limit));
  return duration;
}

QueueConfig::Kind queue_kind(const std::string& name) {
  if (name == "droptail" || name == "drop-tail") return QueueConfig::Kind::kDropTail;
  if (name == "red") return QueueConfig::Kind::kRed;
  if (name == "choke") return QueueConfig::Kind::kChoke;
  if (name == "sfred" || name == "sf-red") return QueueConfig::Kind::kSfRed;
  reject(name, "is not a queue; choose droptail, red, choke or sfred");
}

QueueConfig parse_queue(std::string_view text) {
  Spec spec(text);
  QueueConfig queue{.kind = queue_kind(spec.name())};
  if (queue.kind != QueueConfig::Kind::kDropTail) {
    queue.min = spec.amount("min");
    queue.max = spec.amount("max");
    queue.pmax = spec.number("pmax", 1e-6, 1).value_or(queue.pmax);
    queue.weight = spec.number("weight", 1e-9, 1).value_or(queue.weight);
    queue.ecn = spec.flag("ecn").value_or(queue.ecn);
  }
  if (queue.kind == QueueConfig::Kind::kSfRed) {
    queue.c = spec.number("c", 0, 100).value_or(queue.c);
    if (const auto side = spec.choice("haul", {"tcp", "udp"})) queue.protects_haul = *side == "tcp";
  }
  spec.finish();
  return queue;
}

std::optional<FeedbackConfig> parse_feedback(std::string_view text) {
  const bool lacks_name = text.empty() || text.find('=') < text.find(':');
  Spec spec((lacks_name ? "steered:" : "") + std::string(text));
  const std::string& name = spec.name();
  std::optional<FeedbackConfig> feedback;
  if (name == "steered" || name == "fixed" || name == "on" || name == "true") {
    feedback = {.steered = name != "fixed"};
    feedback->gamma = spec.number("gamma", 0.1, 1).value_or(feedback->gamma);
    feedback->interval = spec.duration("interval", 1ms, 5s).value_or(feedback->interval);
  } else if (name != "off" && name != "false") {
    reject(name, "is not a kind of feedback; choose steered, fixed or off");
  }
  spec.finish();
  return feedback;
}

// Values such as "10s:rate=50Mbit" have a spec's form with a quantity for a name.
std::string_view before_colon(std::string_view text) { return text.substr(0, text.find(':')); }
Spec after_colon(const std::string& name, std::string_view text) {
  return Spec(name + std::string(text.substr(before_colon(text).size())));
}

Policer parse_policer(std::string_view text) {
  Policer policer{.rate = parse_rate(before_colon(text))};
  Spec spec = after_colon("policer", text);
  if (const auto burst = spec.amount("burst")) policer.burst = burst->bytes(LinkConfig().mtu);
  spec.finish();
  return policer;
}

Outage parse_outage(std::string_view text) {
  const std::size_t dots = text.find("..");
  if (dots == std::string_view::npos) reject(text, "is not of the form FROM..TO, as in 10s..12s");
  const Duration start = parse_moment(text.substr(0, dots));
  const Duration end = parse_moment(text.substr(dots + 2));
  if (end <= start) reject(text, "must end after it starts");
  return {.start = start, .length = end - start};
}

Change parse_change(std::string_view text) {
  Change change{.at = parse_moment(before_colon(text))};
  Spec spec = after_colon("change", text);
  change.rate = spec.rate("rate");
  change.delay = spec.duration("delay", 0s, kMaxDelay);
  if (const auto mtu = spec.number("mtu", kMinMtu, kMaxMtu)) change.mtu = static_cast<std::uint32_t>(*mtu);
  change.loss = spec.fraction("loss");
  spec.finish();
  if (!change.rate && !change.delay && !change.mtu && !change.loss) {
    reject(text, "changes nothing; write it as in 10s:rate=50Mbit,delay=40ms");
  }
  return change;
}

double parse_burst(std::string_view text) {
  const double length = parse_number(text);
  if (length < 1) reject(text, "is too small; a burst is at least 1 packet");
  return length;
}

template <auto member, auto parse>
void set(LinkConfig& link, std::string_view value) {
  link.*member = parse(value);
}

template <auto member, auto parse>
void add(LinkConfig& link, std::string_view value) {
  (link.*member).push_back(parse(value));
}

using L = LinkConfig;
constexpr std::array kSettings = std::to_array<Setting>({
    {"rate", "RATE", "The link's rate, IP headers included", set<&L::rate, parse_rate>},
    {"delay", "TIME", "The delay in each direction", set<&L::delay, parse_delay>},
    {"buffer", "SIZE", "What the queue holds, as in 300KB or 1000p", set<&L::buffer, parse_amount>},
    {"loss", "SHARE", "Random loss in the forward direction", set<&L::loss, parse_fraction>},
    {"queue", "QUEUE", "droptail (default), red, choke or sfred, as in red:min=5p,max=15p,ecn",
     set<&L::queue, parse_queue>},
    {"feedback", "[KIND]", "Write NMKC's feedback into haul's packets: steered (default) or fixed",
     set<&L::feedback, parse_feedback>},
    {"mtu", "SIZE", "Larger packets vanish (default 1500)", set<&L::mtu, parse_mtu>},
    {"reverse_rate", "RATE", "The rate on the way back, if it differs", set<&L::reverse_rate, parse_rate>},
    {"reverse_loss", "SHARE", "Random loss on the way back", set<&L::reverse_loss, parse_fraction>},
    {"loss_burst", "N", "Random losses come in runs of N packets on average",
     set<&L::loss_burst, parse_burst>},
    {"jitter", "TIME", "Extra delay of up to TIME, keeping the order", set<&L::jitter, parse_delay>},
    {"reorder", "SHARE", "The share of packets that others overtake", set<&L::reorder, parse_fraction>},
    {"reorder_delay", "TIME", "How late those packets are (default 5ms)",
     set<&L::reorder_delay, parse_delay>},
    {"duplicate", "SHARE", "The share of packets that arrive twice", set<&L::duplicate, parse_fraction>},
    {"corrupt", "SHARE", "The share of packets in which a bit flips", set<&L::corrupt, parse_fraction>},
    {"ack_aggregation", "TIME", "On the way back, packets arrive in clumps TIME apart",
     set<&L::ack_aggregation, parse_delay>},
    {"policer", "RATE", "Drop what exceeds a token bucket, as in 20Mbit:burst=100KB",
     set<&L::policer, parse_policer>},
    {"outage", "FROM..TO", "Lose everything for a while, as in 10s..12s", add<&L::outages, parse_outage>,
     true},
    {"change", "CHANGE", "A new rate, delay, mtu or loss, as in 10s:rate=50Mbit,delay=40ms",
     add<&L::changes, parse_change>, true},
});

}  // namespace

std::span<const Setting> settings() { return kSettings; }

Duration parse_delay(std::string_view text) { return parse_up_to(text, kMaxDelay); }
Duration parse_moment(std::string_view text) { return parse_up_to(text, kMaxMoment); }

void check(const LinkConfig& link) {
  make_discipline(link, 0);
  if (link.policer && link.policer->burst < link.mtu) {
    throw std::invalid_argument("the policer's burst must hold at least one packet");
  }
  if (link.feedback && link.rate == Rate::unlimited()) {
    throw std::invalid_argument("feedback measures the load against the link's rate, so it needs one");
  }
}

}  // namespace haul::router
