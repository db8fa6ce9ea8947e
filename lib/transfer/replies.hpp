#pragma once

#include <condition_variable>
#include <deque>
#include <optional>
#include <thread>
#include <vector>

#include "transfer/ledger.hpp"
#include "transfer/mailbox.hpp"

namespace haul::transfer {

// Reads all that the receiver says, on a thread of its own, so that neither end can block the other by not
// reading. "The entry" is the oldest open one. Once the channel has failed, the calls throw Broken.
class Replies {
 public:
  Replies(Channel& channel, Ledger& ledger);
  ~Replies();

  void open_entry(std::uint64_t size);
  void close_entry();

  // An entry that has failed at the receiver since it was answered gives Verdict::kOmit.
  std::optional<Answer> answer();
  Answer await_answer();
  bool has_digest(std::size_t block);
  Digest await_digest(std::size_t block);

  // Call it before Done is sent.
  void expect_report();
  Report await_report();

  // After a failed write, throws why the receiver's side has ended, if it has: that says more.
  void throw_cause();

 private:
  struct Slot {
    std::uint64_t size = 0;
    std::optional<Answer> answer;
    std::vector<Digest> digests;
    bool failed = false;
  };

  void read_all();
  void take(const Answer& answer);
  void take(const Digests& digests);
  Slot* find(std::uint64_t entry);
  std::optional<Answer> current_answer() const;
  template <typename Condition>
  std::unique_lock<std::mutex> await(Condition condition);

  Channel& channel_;
  Ledger& ledger_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Slot> open_;
  std::uint64_t closed_ = 0;
  std::uint64_t answered_ = 0;
  std::uint64_t digests_due_ = 0;
  bool report_expected_ = false;
  std::optional<Report> report_;
  std::optional<Broken> end_;
  std::thread thread_;
};

}  // namespace haul::transfer
