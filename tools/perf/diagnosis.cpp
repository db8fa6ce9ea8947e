#include "tools/perf/diagnosis.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/quantity.hpp"
#include "tools/common/text.hpp"
#include "tools/perf/delays.hpp"

namespace haul::tools::perf {
namespace {

std::string rate_sentence(const PathEstimate& path, Rate carried) {
  if (path.rate && carried > *path.rate * 1.15) {
    return fmt::format("The bottleneck's rate varies: it was {} after the run, which had got {} through it.",
                       format_rate(*path.rate), format_rate(carried));
  }
  if (path.rate) return fmt::format("The bottleneck carries {}, headers included.", format_rate(*path.rate));
  return fmt::format(
      "The data cannot tell the bottleneck's rate or its buffer, since the probe found no steady limit. The "
      "path has carried {}.",
      format_rate(std::max(carried, path.rate_at_least)));
}

std::string buffer_sentence(const PathEstimate& path, Duration base_rtt) {
  const auto size = [&path](Duration wait) {
    return fmt::format("{} ({})", format_size(std::uint64_t(path.rate->bytes_in(wait))),
                       format_duration(wait));
  };
  if (path.buffer) {
    const double products = ratio(*path.buffer, std::max(base_rtt, Duration(1)));
    const std::string_view verdict = products > 2 && *path.buffer > 100ms
                                         ? " That is bloated: a sender that fills it delays everyone else."
                                     : products < 0.2
                                         ? " That is shallow: loss-based controllers will not fill the link."
                                         : "";
    return fmt::format("Its buffer holds about {}, which is {} times the bandwidth-delay product.{}",
                       size(*path.buffer), format_number(std::round(products * 100) / 100), verdict);
  }
  if (path.buffer_at_most > 10ms) {
    return fmt::format(
        "The data cannot tell how deep its buffer is: under overload, the queue wavered below {}. Jitter, or "
        "a queue that drops early such as RED, looks like this.",
        size(*path.buffer_at_most));
  }
  if (path.buffer_at_most) {
    return fmt::format(
        "The data cannot tell how deep its buffer is, only that it holds less than {}. A policer, which "
        "drops without queueing, looks like this.",
        size(*path.buffer_at_most));
  }
  return fmt::format(
      "The data cannot tell how deep its buffer is: the probe queued {} without overflowing it.",
      size(path.buffer_at_least));
}

void estimate_random_loss(const PathEstimate& path, Diagnosis& diagnosis) {
  const bool can_pool = path.has_random_loss || path.random_losses.lost <= 0;
  const Losses& losses = can_pool ? path.random_losses : path.calm_losses;
  if (losses.packets < 100) return;
  diagnosis.random_loss = losses.share();
  const double variance = losses.share() * double(losses.packets) * std::max(1.0, path.burstiness);
  diagnosis.random_loss_margin = (3 + 2 * std::sqrt(variance)) / double(losses.packets);
}

// Either of these costs packets and time for which neither congestion nor the controller is to blame.
std::optional<std::string> disruption_of(const Findings& findings) {
  const Statistics& sender = findings.evidence.sender;
  if (sender.packet_size_settled && sender.packet_size < findings.largest_packet) {
    return fmt::format("The path's MTU fell from {} to {} bytes during this run.", findings.largest_packet,
                       sender.packet_size);
  }
  if (findings.silence < std::max<Duration>(500ms, findings.total.duration / 50)) return std::nullopt;
  return fmt::format("Nothing came back for {} of this run: the path was down, or a host stood still.",
                     format_duration(findings.silence));
}

// Even a probe that found no bottleneck may show that the path had room.
Limit limit_of(const Findings& findings) {
  Limit limit = what_limited(findings.evidence);
  const std::optional<PathEstimate>& path = findings.path;
  if (limit.name == "path" && path && !path->rate && path->rate_at_least > findings.carried() * 2) {
    limit = {
        "window",
        fmt::format("This run was limited by the controller's window: {} got {} through, and the probe {}.",
                    findings.total.cc, format_rate(findings.carried()), format_rate(path->rate_at_least))};
  }
  if (limit.name == "window" && disruption_of(findings)) {
    limit = {"unknown", "The data cannot tell what limited this run, since it was disrupted."};
  }
  return limit;
}

bool lost_at_a_full_buffer(const Findings& findings) {
  if (!findings.path || !findings.path->buffer) return false;
  return quantile(findings.rtt_at_loss, 0.25) - findings.total.min_rtt > scaled(*findings.path->buffer, 0.8);
}

// Sets the cause, and gives its sentence.
std::string judge_loss(const Findings& findings, Diagnosis& diagnosis) {
  const Measurement& run = findings.total;
  const auto verdict = [&diagnosis](std::string cause, std::string sentence) {
    diagnosis.loss_cause = std::move(cause);
    return sentence;
  };
  const std::string lost = format_percent(run.loss());
  const double random = diagnosis.random_loss.value_or(0);
  const double burstiness = findings.path ? std::max(1.0, findings.path->burstiness) : 1;
  const double chance = 2 * std::sqrt(random * burstiness / double(run.packets_acked + run.packets_lost + 1));
  const double most_random = random + diagnosis.random_loss_margin.value_or(1) + chance;
  const bool was_disrupted = disruption_of(findings).has_value();

  if (diagnosis.random_loss && findings.path->has_random_loss) {
    const std::string always =
        fmt::format("The path loses {} of packets at random (give or take {}), even well below its rate.",
                    format_percent(random), format_percent(*diagnosis.random_loss_margin));
    if (run.loss() <= most_random) return verdict("random", always + " That explains this run's loss.");
    if (was_disrupted) return verdict("unknown", fmt::format("{} This run lost {}.", always, lost));
    return verdict("both", fmt::format("{} This run lost {}; the rest came from congestion.", always, lost));
  }
  if (run.packets_lost == 0) return verdict("none", "The path lost no packet of this run.");
  if (was_disrupted) {
    return verdict(
        "unknown",
        fmt::format("The data cannot tell how much of this run's loss of {} came from that.", lost));
  }
  if (run.loss() > most_random) {
    return verdict(
        "congestion",
        fmt::format(
            "This run's loss of {} came from congestion: below its rate, the path loses less than {}.", lost,
            format_percent(most_random)));
  }
  if (lost_at_a_full_buffer(findings)) {
    return verdict(
        "congestion",
        fmt::format("This run's loss of {} came from congestion: the buffer was full at the time.", lost));
  }
  return verdict(
      "unknown",
      fmt::format("The data cannot tell whether this run's loss of {} was random or came from congestion.",
                  lost));
}

}  // namespace

Diagnosis diagnose(const Findings& findings) {
  Diagnosis diagnosis{.limit = limit_of(findings)};
  std::vector<std::string>& sentences = diagnosis.sentences;
  if (const auto& path = findings.path) {
    sentences.push_back(rate_sentence(*path, findings.carried()));
    if (path->rate) sentences.push_back(buffer_sentence(*path, findings.total.min_rtt));
    estimate_random_loss(*path, diagnosis);
  } else {
    sentences.push_back("The data cannot tell the bottleneck's rate or its buffer, since " +
                        findings.why_no_path + ".");
  }
  if (const std::optional<std::string> disruption = disruption_of(findings)) sentences.push_back(*disruption);
  sentences.push_back(judge_loss(findings, diagnosis));
  sentences.push_back(diagnosis.limit.sentence);
  return diagnosis;
}

}  // namespace haul::tools::perf
