#include "transfer/replies.hpp"

#include <algorithm>

namespace haul::transfer {

Replies::Replies(Channel& channel, Ledger& ledger)
    : channel_(channel), ledger_(ledger), thread_([this] {
        try {
          read_all();
        } catch (const Broken& broken) {
          {
            const std::lock_guard lock(mutex_);
            end_ = broken;
          }
          ledger_.stop();
          channel_.cancel();
        }
        changed_.notify_one();
      }) {}

Replies::~Replies() {
  channel_.cancel();
  thread_.join();
}

void Replies::read_all() {
  Inbox inbox(channel_);
  while (true) {
    if (!inbox.has_message()) changed_.notify_one();
    const Message message = inbox.next();
    const auto* problem = std::get_if<Problem>(&message);
    if (problem) ledger_.note({problem->path, problem->cause, problem->is_failure, true});

    if (const auto* gauges = std::get_if<Gauges>(&message)) {
      if (ledger_.on_gauges) ledger_.on_gauges(gauges->text);
      continue;
    }

    const std::lock_guard lock(mutex_);
    if (problem) {
      if (Slot* slot = find(problem->entry)) slot->failed = true;
    } else if (const auto* answer = std::get_if<Answer>(&message)) {
      take(*answer);
    } else if (const auto* digests = std::get_if<Digests>(&message)) {
      take(*digests);
    } else if (const auto* refusal = std::get_if<Refusal>(&message)) {
      throw Broken(TransferError::kRefused, refusal->cause);
    } else {
      require(std::holds_alternative<Report>(message) && report_expected_, "a message out of turn");
      report_ = std::get<Report>(message);
      return;
    }
  }
}

void Replies::take(const Answer& answer) {
  require(digests_due_ == 0, "too few digests");
  require(++answered_ <= closed_ + open_.size(), "an answer to no entry");
  Slot* slot = find(answered_);
  if (answer.verdict == Verdict::kResume) {
    require(answer.length <= (slot ? slot->size : kMaxFileSize), "a partial file longer than the whole");
    digests_due_ = block_count(answer.length);
  }
  if (slot) slot->answer = answer;
}

void Replies::take(const Digests& digests) {
  const std::size_t count = digests.bytes.size() / sizeof(Digest);
  require(count <= digests_due_, "too many digests");
  digests_due_ -= count;
  Slot* slot = find(answered_);
  for (std::size_t i = 0; slot && i < count; ++i) {
    std::copy_n(&digests.bytes[i * sizeof(Digest)], sizeof(Digest), slot->digests.emplace_back().begin());
  }
}

Replies::Slot* Replies::find(std::uint64_t entry) {
  return entry > closed_ && entry <= closed_ + open_.size() ? &open_[entry - closed_ - 1] : nullptr;
}

template <typename Condition>
std::unique_lock<std::mutex> Replies::await(Condition condition) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return end_ || condition(); });
  if (end_) throw Broken(*end_);
  return lock;
}

void Replies::open_entry(std::uint64_t size) {
  const std::lock_guard lock(mutex_);
  open_.push_back({.size = size});
}

void Replies::close_entry() {
  const std::lock_guard lock(mutex_);
  open_.pop_front();
  ++closed_;
}

std::optional<Answer> Replies::current_answer() const {
  return open_.front().failed ? Answer{Verdict::kOmit} : open_.front().answer;
}

std::optional<Answer> Replies::answer() {
  const auto lock = await([] { return true; });
  return current_answer();
}

Answer Replies::await_answer() {
  const auto lock = await([&] { return current_answer().has_value(); });
  return *current_answer();
}

bool Replies::has_digest(std::size_t block) {
  const std::lock_guard lock(mutex_);
  return block < open_.front().digests.size();
}

Digest Replies::await_digest(std::size_t block) {
  const auto lock = await([&] { return block < open_.front().digests.size(); });
  return open_.front().digests[block];
}

void Replies::expect_report() {
  const std::lock_guard lock(mutex_);
  report_expected_ = true;
}

Report Replies::await_report() {
  const auto lock = await([&] { return report_.has_value(); });
  return *report_;
}

void Replies::throw_cause() {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, Channel::kStallTime, [&] { return end_.has_value(); });
  if (end_) throw Broken(*end_);
}

}  // namespace haul::transfer
