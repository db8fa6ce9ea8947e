#include "transfer/receiver.hpp"

#include <deque>

#include "transfer/destination.hpp"
#include "transfer/mailbox.hpp"
#include "transfer/tree.hpp"

namespace haul::transfer {
namespace {

// Each holds a descriptor until its content comes.
constexpr std::size_t kMaxResuming = 128;
// Few enough that the sender checks its blocks while the receiver checks the next.
constexpr std::size_t kDigestsPerMessage = 32;

// One transfer, from after its Begin.
class Receiver {
 public:
  Receiver(Outbox& outbox, const ReceiveJob& job, const Begin& begin, Ledger& ledger)
      : outbox_(outbox),
        ledger_(ledger),

        dry_run_(begin.dry_run),
        destination_(job, begin),
        pipe_(destination_.pipe(), ledger),
        checker_(ledger),
        tree_(destination_.folder(), {job.existing, begin.checksum, begin.dry_run}, checker_),
        committer_(
            ledger, job.existing == Existing::kReplace,
            [this](const std::string& path, const std::string& cause) { tell_from_committer(path, cause); }) {
  }

  // Returns whether more is to come.
  bool take(Message& message) {
    std::visit([this](auto& body) { on(body); }, message);
    return !std::holds_alternative<Done>(message);
  }

  void on_stall() {
    if (!open_.empty() && open_.front().partial) open_.front().partial->park();
  }

 private:
  void on(const auto& /*other*/) { require(false, "a message out of turn"); }

  void on(const Problem& problem) { ledger_.note({problem.path, problem.cause, problem.is_failure, true}); }

  void on(const Listed& /*listed*/) {
    ledger_.update([](TransferProgress& progress) { progress.listed_all = true; });
  }

  void on(const Gauges& gauges) {
    if (ledger_.on_gauges) ledger_.on_gauges(gauges.text);
  }

  void on(Entry& entry) {
    require(open_.size() < kMaxOpenEntries, "more than 65,536 entries ahead of their content");
    leave_folders(entry.depth);
    if (entry.depth == 0) destination_.admit(entry);
    ledger_.update([&](TransferProgress& progress) {
      progress.files_listed += entry.kind == Kind::kFolder ? 0 : 1;
      progress.bytes_listed += entry.size;
    });

    Arrival& arrival = open_.emplace_back(std::move(entry));
    if (destination_.pipe() >= 0) {
      arrival.answer.verdict = Verdict::kSend;
    } else {
      place(arrival);
    }
    drop_target(arrival.entry);
    outbox_.put(arrival.answer);
    if (arrival.answer.verdict == Verdict::kResume) send_digests(arrival);
  }

  void place(Arrival& arrival) try {
    const Tree::Outcome outcome = tree_.place(arrival, resuming_ < kMaxResuming);
    if (outcome == Tree::Outcome::kStored) count_stored(arrival);
    if (outcome == Tree::Outcome::kKeptOther) keep_other(arrival, 0);
  } catch (const FileError& error) {
    arrival.answer = {Verdict::kOmit};
    tell({.path = arrival.path(), .cause = error.what()});
  }

  void keep_other(Arrival& arrival, std::uint64_t entry_to_stop) {
    arrival.is_skipped = true;
    arrival.answer.verdict = Verdict::kOmit;
    tell({.is_failure = false,
          .entry = entry_to_stop,
          .path = arrival.path(),
          .cause = "skipped, as another file has that name"});
  }

  void send_digests(const Arrival& arrival) {
    if (arrival.answer.length != 0) ++resuming_;
    ledger_.update([&](TransferProgress& progress) { progress.current = arrival.path(); });
    outbox_.flush();
    const std::uint64_t length = arrival.answer.length;
    const std::uint64_t size = block_size(length);
    std::vector<std::uint8_t> digests;
    for (std::uint64_t start = 0; start < length; start += size) {
      // A block that cannot be read gets a digest that matches nothing, and so is sent again.
      const auto digest = checker_.try_digest(arrival.partial->file(), start, std::min(size, length - start));
      for (const std::uint8_t byte : digest.value_or(Digest{})) digests.push_back(byte);
      if (digests.size() == kDigestsPerMessage * sizeof(Digest) || start + size >= length) {
        outbox_.put(Digests{digests});
        outbox_.flush();
        digests.clear();
      }
    }
    arrival.partial->park();
  }

  // A folder gets its mode and time once the last entry before this point is closed.
  void leave_folders(std::uint64_t depth) {
    for (Commit& folder : tree_.rise_to(depth)) {
      if (open_.empty()) {
        committer_.add(std::move(folder));
      } else {
        open_.back().completes.push_back(std::move(folder));
      }
    }
  }

  void on(const Data& data) {
    hasher_.add(data.bytes);
    if (extend(data.bytes.size(), [&](Sink& sink) { sink.write(offset_, data.bytes); })) {
      ledger_.update([&](TransferProgress& progress) { progress.bytes_moved += data.bytes.size(); });
    }
  }

  void on(const Hole& hole) {
    hasher_.add(hole);
    extend(hole.length, [&](Sink& sink) { sink.write_hole(offset_, hole.length); });
  }

  void on(const Keep& keep) {
    require(offset_ + keep.length <= oldest_file().answer.length, "a Keep for bytes that are not here");
    hasher_.add(keep);
    extend(keep.length, [](Sink& /*sink*/) {});
  }

  void on(const End& end) {
    if (dry_run_ && !open_.empty()) {
      count_stored(open_.front());
      return close_oldest();
    }
    Arrival& arrival = oldest_file();
    attempt([&](Sink& /*sink*/) {
      if (hasher_.finish() != end.digest) throw FileError("what arrived does not match the sender's digest");
      if (!arrival.partial) return count_stored(arrival);
      arrival.partial->seal(offset_, arrival.entry.mode, end.modified);
      committer_.add({arrival.folder, std::move(arrival.partial), arrival.entry});
    });
    close_oldest();
  }

  void on(const Pass& /*pass*/) {
    require(!open_.empty(), "a Pass for no entry");
    Arrival& arrival = open_.front();
    if (arrival.partial && offset_ != 0) arrival.partial->discard();
    if (arrival.answer.verdict == Verdict::kCompare && offset_ == 0) arrival.is_skipped = true;
    close_oldest();
  }

  void on(const Done& /*done*/) {
    require(open_.empty(), "Done before the content of all its entries");
    leave_folders(0);
    if (destination_.folder() && !dry_run_) committer_.add({.folder = destination_.folder()});
    committer_.finish();
    if (ledger_.read_gauges) outbox_.put(Gauges{ledger_.read_gauges()});
    const TransferProgress total = ledger_.progress();
    outbox_.put(Report{total.files_stored, total.files_skipped, total.failures, total.bytes_moved});
  }

  Arrival& oldest_file() {
    require(!dry_run_ && !open_.empty() &&
                (open_.front().entry.kind == Kind::kFile || open_.front().entry.kind == Kind::kPipe),
            "content for no file");
    return open_.front();
  }

  template <typename Write>
  bool extend(std::uint64_t length, Write write) {
    require(length <= kMaxFileSize - offset_, "an impossible size");
    const bool written = attempt(write);
    offset_ += length;
    ledger_.update([&](TransferProgress& progress) { progress.bytes_done += length; });
    return written;
  }

  // Works on the oldest file's sink, unless the file is not wanted. After a failure it no longer is.
  template <typename Work>
  bool attempt(Work work) {
    Arrival& arrival = oldest_file();
    if (arrival.answer.verdict == Verdict::kOmit) return false;
    try {
      // Only now does it show that the file that is there differs.
      if (arrival.answer.verdict == Verdict::kCompare && tree_.must_keep_other()) {
        keep_other(arrival, closed_ + 1);
        return false;
      }
      Sink* sink = sink_for(arrival);
      if (sink) work(*sink);
      return sink != nullptr;
    } catch (const FileError& error) {
      // On a full disk, this makes room for the other files.
      if (arrival.partial) arrival.partial->discard();
      arrival.partial.reset();
      arrival.answer.verdict = Verdict::kOmit;
      tell({.entry = closed_ + 1, .path = arrival.path(), .cause = error.what()});
      return false;
    }
  }

  // Null if the file is not needed after all.
  Sink* sink_for(Arrival& arrival) {
    if (offset_ == 0) ledger_.update([&](TransferProgress& progress) { progress.current = arrival.path(); });
    if (!arrival.folder) return &pipe_;
    if (!arrival.partial) open_partial(arrival);
    return arrival.partial.get();
  }

  void open_partial(Arrival& arrival) {
    folder_ = arrival.folder->open();
    // A pipe cannot be sent again, so nothing of it is worth keeping, and nobody may take it over.
    if (!arrival.is_contested && arrival.entry.kind != Kind::kPipe) tree_.claim_partial(arrival, folder_);
    if (!arrival.is_skipped && !arrival.partial) arrival.partial = Partial::make_private(folder_);
  }

  void close_oldest() {
    Arrival& arrival = open_.front();
    bytes_closed_ += arrival.entry.kind == Kind::kPipe ? offset_ : arrival.entry.size;
    ledger_.update([&](TransferProgress& progress) {
      progress.files_done += arrival.entry.kind == Kind::kFolder ? 0 : 1;
      progress.files_skipped += arrival.is_skipped ? 1 : 0;
      progress.bytes_done = bytes_closed_;
    });
    if (arrival.answer.length != 0) --resuming_;
    for (Commit& folder : arrival.completes) committer_.add(std::move(folder));
    open_.pop_front();
    ++closed_;
    offset_ = 0;
    hasher_.finish();
  }

  void count_stored(const Arrival& arrival) {
    ledger_.update([](TransferProgress& progress) { ++progress.files_stored; });
    const Entry& entry = arrival.entry;
    if (ledger_.on_file) ledger_.on_file(arrival.path(), entry.kind == Kind::kPipe ? offset_ : entry.size);
  }

  void tell(const Problem& problem) {
    ledger_.note({problem.path, problem.cause, problem.is_failure});
    outbox_.put(problem);
    outbox_.flush();
  }

  void tell_from_committer(const std::string& path, const std::string& cause) try {
    tell({.path = path, .cause = cause});
  } catch (const Broken&) {
    ledger_.stop();
  }

  Outbox& outbox_;
  Ledger& ledger_;
  bool dry_run_;
  Destination destination_;
  PipeSink pipe_;
  Checker checker_;
  Tree tree_;
  Committer committer_;

  std::deque<Arrival> open_;
  std::uint64_t closed_ = 0;
  std::uint64_t bytes_closed_ = 0;
  std::size_t resuming_ = 0;
  // These three are about the oldest open entry.
  std::uint64_t offset_ = 0;
  Hasher hasher_;
  Folder::Handle folder_;
};

Begin read_begin(Inbox& inbox, const ReceiveJob& job) {
  const Message first = inbox.next();
  const auto* begin = std::get_if<Begin>(&first);
  require(begin != nullptr, "something other than a transfer");
  if (begin->version != kVersion) {
    throw Broken(TransferError::kRefused, "the sender speaks version " + std::to_string(begin->version) +
                                              " of the transfer protocol, and the receiver version " +
                                              std::to_string(kVersion));
  }
  require(begin->dry_run || !job.dry_run, "files in a dry run");
  return *begin;
}

void receive_all(Channel& channel, Outbox& outbox, const ReceiveJob& job, Ledger& ledger) {
  std::optional<Receiver> receiver;
  Inbox inbox(channel, [&] {
    if (receiver) receiver->on_stall();
  });
  const Begin begin = read_begin(inbox, job);
  ledger.is_dry_run = begin.dry_run;
  receiver.emplace(outbox, job, begin, ledger);
  if (!job.wishes.empty()) {
    outbox.put(Gauges{job.wishes});
    outbox.flush();
  }
  for (bool more = true; more;) {
    if (!inbox.has_message()) outbox.flush();
    Message message = inbox.next();
    more = receiver->take(message);
  }
}

}  // namespace

void receive_files(Channel& channel, const ReceiveJob& job, Ledger& ledger) {
  Outbox outbox(channel);
  try {
    receive_all(channel, outbox, job, ledger);
  } catch (const Broken& broken) {
    if (broken.code() != TransferError::kRefused && broken.code() != TransferError::kBadMessage) throw;
    try {
      outbox.put(Refusal{broken.what()});
      channel.finish();
    } catch (const Broken&) {
      throw Broken(broken);  // says more than that the sender has gone
    }
    throw;
  }
  channel.finish();
}

}  // namespace haul::transfer
