#include "tools/common/limit.hpp"

#include <fmt/core.h>

#include "base/quantity.hpp"
#include "base/units.hpp"
#include "cc/table.hpp"
#include "haul/options.hpp"
#include "tools/common/text.hpp"

namespace haul::tools {
namespace {

constexpr double kMostly = 0.6;
constexpr double kSaturated = 0.85;
constexpr int kStartUpRounds = 12;
constexpr std::uint64_t kAmpleSocketBuffer = 4_MiB;

std::string percent(double share) { return format_percent(std::min(share, 1.0)); }

Limit limited_by(std::string name, const std::string& cause) {
  return {std::move(name), "This run was limited by " + cause + "."};
}

// Drops matter when they are most of the loss, and more than a trace.
bool socket_overflowed(const RunEvidence& run) {
  return run.receiver_socket_drops * 2 > run.sender.packets_lost &&
         run.receiver_socket_drops * 1000 > run.sender.packets_sent;
}

bool has_small_socket_buffer(const RunEvidence& run) {
  return socket_overflowed(run) && run.receiver_socket_buffer < kAmpleSocketBuffer;
}

std::optional<Limit> processor_limit(const RunEvidence& run) {
  const bool at_sender = run.sender_load.running >= run.receiver_load.running;
  const Load& load = at_sender ? run.sender_load : run.receiver_load;
  const std::string_view end = at_sender ? "sender" : "receiver";
  if (load.running >= kSaturated) {
    return limited_by("processor",
                      fmt::format("the {}'s processor: one core was {} busy", end, percent(load.running)));
  }
  if (load.running + load.waiting >= kSaturated && load.running >= 0.25) {
    return limited_by("processor", fmt::format("the {}'s processor: haul ran {} of the time and waited for "
                                               "a core {} of it",
                                               end, percent(load.running), percent(load.waiting)));
  }
  return std::nullopt;
}

Limit flow_control_limit(const RunEvidence& run, double share) {
  const double per_round =
      Rate::of(static_cast<double>(run.sender.bytes_acked), run.duration).bytes_in(run.sender.rtt);
  const bool memory_suffices = per_round < static_cast<double>(Options{}.memory_limit) / 4;
  if (run.uses_disks && memory_suffices) {
    return limited_by(
        "disk",
        fmt::format("the receiver's disk or pipe: the sender waited for it {} of the time", percent(share)));
  }
  return limited_by("window",
                    fmt::format("the receiver's flow-control window, {} of the time", percent(share)));
}

Limit controller_limit(const RunEvidence& run) {
  const std::string& name = run.sender.controller;
  if (name.starts_with("fixed")) {
    const bool is_unhindered =
        run.sender.loss() < 0.002 && run.sender.rtt < scaled(run.sender.min_rtt, 1.1) + 3ms;
    if (is_unhindered || run.utilisation) return limited_by("rate_cap", "the fixed rate that was asked for");
    return cannot_tell("loss or delay may mean that the path carries less than the fixed rate");
  }
  if (run.utilisation) {
    return limited_by("window", fmt::format("the controller's window: {} used {} of the bottleneck's rate",
                                            name, percent(*run.utilisation)));
  }
  if (run.sender_load.waiting > 0.25 || run.receiver_load.waiting > 0.25) {
    return cannot_tell("a host was so busy that its delays look like the path's");
  }
  return limited_by("path", fmt::format("the path, as {} judged it from delay and loss", name));
}

}  // namespace

Limit cannot_tell(const std::string& reason) {
  return {"unknown", "The data cannot tell what limited this run: " + reason + "."};
}

Limit what_limited(const RunEvidence& run) {
  const Statistics& sender = run.sender;
  // The waits also run while a connection is idle, so their sum may exceed the run's duration.
  const Duration whole = std::max({Duration(1), run.duration,
                                   sender.waited_for_application + sender.waited_for_peer +
                                       sender.waited_for_controller + sender.waited_for_rate_cap});
  const auto share = [whole](Duration wait) { return ratio(wait, whole); };

  if (const std::optional<Limit> limit = processor_limit(run)) return *limit;
  if (run.utilisation >= kSaturated) {
    return limited_by(
        "path", fmt::format("the path: it used {} of the bottleneck's rate", percent(*run.utilisation)));
  }
  if (share(sender.waited_for_rate_cap) > kMostly) return limited_by("rate_cap", "--max-rate");
  if (has_small_socket_buffer(run)) {
    return limited_by("socket_buffer", fmt::format("the receiver's socket buffer, which dropped {} packets",
                                                   run.receiver_socket_drops));
  }
  if (run.duration < std::max<Duration>(sender.min_rtt * kStartUpRounds, 100ms)) {
    return cannot_tell("it was over before it got up to speed");
  }
  if (share(sender.waited_for_peer) > kMostly) return flow_control_limit(run, share(sender.waited_for_peer));
  if (share(sender.waited_for_application) > kMostly && run.uses_disks) {
    return limited_by("disk", fmt::format("the sender's disk or pipe, which kept it waiting {} of the time",
                                          percent(share(sender.waited_for_application))));
  }
  if (share(sender.waited_for_controller) > kMostly) return controller_limit(run);
  return cannot_tell("no one cause held it back for most of the time");
}

void warn_of_missing_feedback(Output& output, const Statistics& sender) {
  if (const std::optional<std::string> message = cc::missing_feedback(sender)) output.warning(*message);
}

void warn_of_small_socket_buffer(Output& output, const RunEvidence& run) {
  if (!has_small_socket_buffer(run)) return;
  output.warning(fmt::format("the receiver's socket buffer of {} overflowed and dropped {} packets",
                             format_size(run.receiver_socket_buffer), run.receiver_socket_drops),
                 "To allow a larger one, run there as root: sysctl -w net.core.rmem_max=33554432");
}

}  // namespace haul::tools
