#pragma once

#include <condition_variable>
#include <functional>
#include <thread>
#include <vector>

#include "transfer/ledger.hpp"
#include "transfer/partial.hpp"

namespace haul::transfer {

// A whole file that waits for its name, or, without `file`, a folder that has all its entries.
struct Commit {
  std::shared_ptr<Folder> folder;
  std::unique_ptr<Partial> file;
  std::optional<Entry> entry;  // the file's, or the one whose mode and time the folder gets
  bool is_failed = false;
};

// Makes commits durable in their order, on a thread of its own: flush, rename, flush the folder. Those that
// come close together share their flushes.
class Committer {
 public:
  // Called from the committer's thread.
  using OnFailure = std::function<void(const std::string& path, const std::string& cause)>;

  Committer(Ledger& ledger, bool may_replace, OnFailure on_failure);
  ~Committer() { finish(); }

  // Waits while too many are queued.
  void add(Commit commit);
  // Returns when all are done.
  void finish();

 private:
  void run();
  void store(std::vector<Commit>& batch);
  void flush_files(std::vector<Commit>& batch);
  void publish(Commit& commit);
  void fail(Commit& commit, const std::string& cause);

  Ledger& ledger_;
  bool may_replace_;
  OnFailure on_failure_;
  std::mutex mutex_;
  std::condition_variable has_work_;
  std::condition_variable has_room_;
  std::vector<Commit> queue_;
  bool is_full_ = false;
  bool finishing_ = false;
  std::thread thread_;
};

}  // namespace haul::transfer
