#include "tools/files/watch.hpp"

#include <fmt/core.h>

#include "base/quantity.hpp"
#include "base/units.hpp"
#include "tools/common/limit.hpp"
#include "tools/common/measurement.hpp"
#include "tools/common/text.hpp"

namespace haul::tools {
namespace {

constexpr Duration kInterval = 500ms;

std::string already_there(const TransferProgress& progress) {
  if (progress.files_skipped == 0) return "";
  return fmt::format("; {} {} there already", count_of(progress.files_skipped, "file"),
                     progress.files_skipped == 1 ? "was" : "were");
}

}  // namespace

std::string describe(const TransferProblem& problem, bool sends) {
  const std::string_view place = !problem.at_peer ? "" : sends ? " (at the receiver)" : " (at the sender)";
  return fmt::format("{}: {}{}", problem.path, problem.cause, place);
}

std::string describe(const TransferProgress& progress, Duration duration) {
  return fmt::format("{}, {} in {} ({}){}", count_of(progress.files_stored, "file"),
                     format_size(progress.bytes_moved), format_duration(duration),
                     format_rate(Rate::of(static_cast<double>(progress.bytes_moved), duration)),
                     already_there(progress));
}

Watch::Watch(Output& output, transfer::Ledger& ledger, const Showing& showing, ReadGauges read_gauges)
    : output_(output),
      ledger_(ledger),
      showing_(showing),
      read_gauges_(std::move(read_gauges)),
      line_(locale_is_utf8()) {
  ledger.on_problem = [this](const TransferProblem& problem) {
    const std::string message = describe(problem, showing_.sends);
    problem.is_failure ? output_.error(message) : output_.warning(message);
  };
  ledger.on_gauges = [this](const std::string& text) {
    const std::lock_guard lock(mutex_);
    peer_ = parse_gauges(text);
  };
  if (!showing.dry_run) return;
  ledger.on_file = [this](const std::string& path, std::uint64_t size) {
    output_.print(escaped(path));
    output_.event("file", {{"path", path}, {"bytes", size}});
  };
}

Watch::Reading Watch::read() {
  Reading now{.elapsed = Time::clock::now() - showing_.start, .progress = ledger_.progress()};
  now.delivered = now.progress.bytes_moved;
  if (!read_gauges_) return now;
  (showing_.sends ? now.sender : now.receiver) = read_gauges_();
  const std::lock_guard lock(mutex_);
  (showing_.sends ? now.receiver : now.sender) = peer_;
  // What a sender has handed to its connection is not delivered until it is acknowledged.
  if (showing_.sends) now.delivered = std::min(now.delivered, now.sender.statistics.bytes_acked);
  return now;
}

void Watch::tick() {
  Reading now = read();
  if (output_.json()) {
    if (now.elapsed / kInterval > last_interval_.elapsed / kInterval) write_interval(now);
    return;
  }
  TransferProgress& progress = now.progress;
  progress.bytes_done -= std::min(progress.bytes_done, progress.bytes_moved - now.delivered);
  progress.bytes_moved = now.delivered;
  output_.progress(line_.update(now.elapsed, progress, output_.terminal_columns()));
}

void Watch::write_interval(const Reading& now) {
  Measurement measurement = measured_between(last_interval_.sender.statistics, now.sender.statistics,
                                             now.elapsed - last_interval_.elapsed);
  measurement.bytes = now.delivered - std::min(now.delivered, last_interval_.delivered);
  output_.event("interval", interval_fields(now.elapsed, measurement)
                                .add("files_done", now.progress.files_done)
                                .add("done_bytes", now.progress.bytes_done)
                                .add("checked_bytes", now.progress.bytes_checked));
  last_interval_ = now;
}

int Watch::conclude(const std::optional<Failure>& failure) {
  Reading end = read();
  const TransferProgress& progress = end.progress;
  // The receiver's report outranks acknowledgements that are still on their way.
  if (!failure) end.delivered = progress.bytes_moved;
  if (output_.json()) write_interval(end);

  // The sender's own time leaves out a login. At a receiver it also leaves out the end of the transfer, since
  // the last gauges queue behind the content; if that was most of it, they say little about the load.
  const bool is_telling = end.sender.elapsed * 2 > end.receiver.elapsed;
  const RunEvidence evidence{.duration = end.sender.elapsed,
                             .sender = end.sender.statistics,
                             .sender_load = is_telling ? end.sender.load : Load{},
                             .receiver_load = end.receiver.load,
                             .receiver_socket_drops = end.receiver.statistics.socket_drops,
                             .receiver_socket_buffer = end.receiver.statistics.socket_buffer,
                             .uses_disks = true};
  Limit limit = read_gauges_ ? what_limited(evidence) : cannot_tell("it did not go over UDP");
  if (read_gauges_ && !is_telling && limit.name == "unknown")
    limit = cannot_tell("the sender's figures cover too little of it");
  if (failure) {
    output_.error(failure->what(), failure->advice());
  } else if (!showing_.quiet) {
    if (showing_.sends && end.delivered > 1_MiB) warn_of_missing_feedback(output_, evidence.sender);
    warn_of_small_socket_buffer(output_, evidence);
    output_.say(showing_.dry_run
                    ? "Would send " + count_of(progress.files_stored, "file") + already_there(progress) + '.'
                    : (showing_.sends ? "Sent " : "Received ") + describe(progress, end.elapsed) + '.');
    if (showing_.verbose) output_.say(limit.sentence);
  }
  if (!failure && progress.failures != 0) {
    output_.error(count_of(progress.failures, "file") + " did not arrive",
                  "Once the cause is mended, the same command sends only what is missing.");
  }

  Measurement whole = measured_between({}, end.sender.statistics, end.elapsed);
  whole.bytes = end.delivered;
  output_.event("summary", summary_fields(whole)
                               .add("files", progress.files_stored)
                               .add("files_skipped", progress.files_skipped)
                               .add("failures", progress.failures)
                               .add("checked_bytes", progress.bytes_checked)
                               .add("stream_bytes", end.sender.statistics.bytes_acked)
                               .add("over_udp", static_cast<bool>(read_gauges_))
                               .add(limit.fields()));
  return failure || progress.failures != 0 ? kExitFailed : kExitDone;
}

}  // namespace haul::tools
