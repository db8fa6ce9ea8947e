// The listing runs ahead of the content, so that the receiver's answer about a file is there by the time its
// turn comes. Only the first answers have to be waited for, and that round trip is filled by sending unasked.
#include "transfer/sender.hpp"

#include <algorithm>
#include <deque>

#include "transfer/content.hpp"
#include "transfer/replies.hpp"

namespace haul::transfer {
namespace {

// Entries listed for each piece of content.
constexpr int kListingStep = 32;
// So many files are being fetched from the disk at once, which hides its latency.
constexpr std::size_t kReadAhead = 32;
constexpr Duration kGaugesEvery = 250ms;

// What may be sent unasked: enough for a first round trip, and next to nothing if it is all there already.
std::uint64_t unasked_allowance(std::uint64_t bytes_listed) {
  return std::clamp(bytes_listed / 128, 32_KiB, 512_KiB);
}

class Sender {
 public:
  Sender(Channel& channel, const SendJob& job, Ledger& ledger)
      : channel_(channel),
        job_(job),
        ledger_(ledger),
        outbox_(channel),
        walker_(job.paths, job.exclude, [this](const Problem& problem) { tell(problem); }),
        content_(outbox_, ledger),
        replies_(channel, ledger) {}

  void run() {
    try {
      send_all();
    } catch (const Broken&) {
      replies_.throw_cause();
      throw;
    }
    const Report report = replies_.await_report();
    ledger_.update([&](TransferProgress& progress) {
      progress.files_stored = report.stored;
      progress.files_skipped = report.skipped;
      progress.failures = std::max(progress.failures, report.failures);
      progress.bytes_moved = report.bytes;
    });
  }

 private:
  void send_all() {
    outbox_.put(Begin{.sources = classify(job_.paths), .checksum = job_.checksum, .dry_run = job_.dry_run});
    if (job_.pipe >= 0) offer({.entry = {.kind = Kind::kPipe, .name = "stdin", .mode = 0600}});
    for (do_chores(); !open_.empty(); do_chores()) close_oldest();
    if (ledger_.read_gauges) outbox_.put(Gauges{ledger_.read_gauges()});
    replies_.expect_report();
    outbox_.put(Done{});
    channel_.finish();
  }

  // What goes on between the pieces of content.
  void do_chores() {
    list_more();
    if (!ledger_.read_gauges) return;
    if (const Time now = Time::clock::now(); now >= gauges_due_) {
      gauges_due_ = now + kGaugesEvery;
      outbox_.put(Gauges{ledger_.read_gauges()});
    }
  }

  // Returns whether there was room, and more to list.
  bool list_more() {
    for (int count = 0; count < kListingStep; ++count) {
      if (listed_all_ || open_.size() == kMaxOpenEntries) return count != 0;
      if (std::optional<Source> source = walker_.next()) {
        offer(std::move(*source));
      } else {
        listed_all_ = true;
        if (job_.pipe < 0) outbox_.put(Listed{});
        ledger_.update([&](TransferProgress& progress) { progress.listed_all = job_.pipe < 0; });
      }
    }
    return true;
  }

  void offer(Source source) {
    replies_.open_entry(source.entry.size);
    outbox_.put(source.entry);
    bytes_listed_ += source.entry.size;
    ledger_.update([&](TransferProgress& progress) {
      progress.files_listed += source.entry.kind == Kind::kFolder ? 0 : 1;
      progress.bytes_listed = bytes_listed_;
    });
    drop_target(source.entry);
    open_.push_back(std::move(source));
  }

  void close_oldest() {
    const Source& source = open_.front();
    const Kind kind = source.entry.kind;
    bool ended = false;
    try {
      if (job_.dry_run) {
        ended = rehearse(source);
      } else if (kind == Kind::kFile) {
        ended = send_file(source);
      } else if (kind == Kind::kPipe) {
        ended = content_.send_pipe(job_.pipe, [&] { return !is_omitted(replies_.answer()); });
      }
    } catch (const FileError& error) {
      tell({.path = source.path(), .cause = error.what()});
    }
    if (!ended) outbox_.put(Pass{});

    bytes_closed_ += source.entry.size;
    ledger_.update([&](TransferProgress& progress) {
      progress.files_done += kind == Kind::kFolder ? 0 : 1;
      if (kind == Kind::kFile) progress.bytes_done = bytes_closed_;
    });
    replies_.close_entry();
    open_.pop_front();
  }

  // Sends an End for what would be sent, and returns whether it has.
  bool rehearse(const Source& source) {
    const Answer answer = await_answer();
    if (is_omitted(answer) || source.entry.kind == Kind::kFolder) return false;
    if (answer.verdict == Verdict::kCompare) {
      content_.open(source);
      if (content_.has(0, content_.size(), answer.digest)) return false;
    }
    if (ledger_.on_file) ledger_.on_file(source.path(), source.entry.size);
    outbox_.put(End{});
    return true;
  }

  // Returns whether it has sent the file's End.
  bool send_file(const Source& source) {
    std::optional<Answer> answer = answer_unless_allowance();
    if (is_omitted(answer)) return false;
    ledger_.update([&](TransferProgress& progress) { progress.current = source.path(); });
    if (open_.size() > kReadAhead) content_.read_ahead(open_[kReadAhead]);
    content_.open(source);

    while (!answer && content_.offset() < content_.size()) {
      const std::uint64_t start = content_.offset();
      content_.send_piece(start + allowance());
      sent_unasked_ += content_.offset() - start;
      if (content_.offset() < content_.size()) answer = answer_unless_allowance();
    }
    if (answer) {
      if (answer->verdict == Verdict::kCompare && content_.has(0, content_.size(), answer->digest))
        return false;
      if (answer->verdict == Verdict::kResume && !repair(answer->length)) return false;
      if (!send_up_to(content_.size())) return false;
    }
    content_.end();
    return true;
  }

  // Sends those blocks of the receiver's partial file that differ. Returns false if it is no longer wanted.
  bool repair(std::uint64_t length) {
    const std::uint64_t size = block_size(length);
    for (std::uint64_t block = content_.offset() / size; block < block_count(length); ++block) {
      const std::uint64_t end = std::min(length, (block + 1) * size);
      if (end <= content_.offset()) continue;
      if (!replies_.has_digest(block)) outbox_.flush();
      if (content_.has(block * size, end, replies_.await_digest(block))) {
        content_.keep(end);
      } else if (!send_up_to(std::min(end, content_.size()))) {
        return false;
      }
    }
    return true;
  }

  bool send_up_to(std::uint64_t end) {
    while (content_.offset() < end) {
      if (is_omitted(replies_.answer())) return false;
      content_.send_piece(end);
      do_chores();
    }
    return true;
  }

  std::uint64_t allowance() const {
    return job_.checksum ? 0 : unasked_allowance(bytes_listed_) - sent_unasked_;
  }

  std::optional<Answer> answer_unless_allowance() {
    return allowance() != 0 ? replies_.answer() : await_answer();
  }

  Answer await_answer() {
    do {
      if (const std::optional<Answer> answer = replies_.answer()) return *answer;
    } while (list_more());
    outbox_.flush();
    return replies_.await_answer();
  }

  static bool is_omitted(const std::optional<Answer>& answer) {
    return answer && answer->verdict == Verdict::kOmit;
  }

  void tell(const Problem& problem) {
    ledger_.note({problem.path, problem.cause, problem.is_failure});
    outbox_.put(problem);
  }

  Channel& channel_;
  const SendJob& job_;
  Ledger& ledger_;
  Outbox outbox_;
  Walker walker_;
  ContentWriter content_;
  Replies replies_;

  std::deque<Source> open_;
  bool listed_all_ = false;
  std::uint64_t bytes_listed_ = 0;
  std::uint64_t bytes_closed_ = 0;
  std::uint64_t sent_unasked_ = 0;
  Time gauges_due_;
};

}  // namespace

void send_files(Channel& channel, const SendJob& job, Ledger& ledger) { Sender(channel, job, ledger).run(); }

}  // namespace haul::transfer
