#include "transfer/committer.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <map>
#include <set>

namespace haul::transfer {
namespace {

constexpr std::size_t kMaxBatch = 8192;
constexpr Duration kGatherTime = 100ms;
// Flushing a whole file system also waits for what others have written, so it pays only for many files.
constexpr std::size_t kMostFlushedSingly = 32;

// Each commit holds up to two descriptors. All transfers together leave half of the process's to the rest.
std::atomic<std::size_t> commits_in_process = 0;

bool descriptors_are_short() {
  static const rlim_t kLimit = [] {
    rlimit limit{};
    ::getrlimit(RLIMIT_NOFILE, &limit);
    return limit.rlim_cur;
  }();
  return commits_in_process >= kLimit / 4;
}

// Returns false where the files must be flushed one by one, which also tells which of them is at fault.
bool flush_together(const std::vector<int>& files) {
  if (files.size() <= kMostFlushedSingly) return false;
  std::set<dev_t> flushed;
  return std::ranges::all_of(files, [&](int file) {
    Status status{};
    return ::fstat(file, &status) == 0 && (!flushed.insert(status.st_dev).second || ::syncfs(file) == 0);
  });
}

void flush(int file) {
  // EINVAL: the file system has nothing to flush.
  if (::fsync(file) != 0 && errno != EINVAL) fail_with_errno("cannot flush it to disk");
}

}  // namespace

Committer::Committer(Ledger& ledger, bool may_replace, OnFailure on_failure)
    : ledger_(ledger),
      may_replace_(may_replace),
      on_failure_(std::move(on_failure)),
      thread_([this] { run(); }) {}

void Committer::add(Commit commit) {
  std::unique_lock lock(mutex_);
  queue_.push_back(std::move(commit));
  ++commits_in_process;
  is_full_ = queue_.size() >= kMaxBatch || descriptors_are_short();
  if (is_full_ || queue_.size() == 1) has_work_.notify_one();
  has_room_.wait(lock, [&] { return !is_full_; });
}

void Committer::finish() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    finishing_ = true;
  }
  has_work_.notify_one();
  thread_.join();
}

void Committer::run() {
  while (true) {
    std::vector<Commit> batch;
    {
      std::unique_lock lock(mutex_);
      has_work_.wait(lock, [&] { return finishing_ || !queue_.empty(); });
      has_work_.wait_for(lock, kGatherTime, [&] { return finishing_ || is_full_; });
      if (queue_.empty()) return;
      batch.swap(queue_);
      // Where descriptors are short, the next batch has to wait for those of this one.
      is_full_ = is_full_ && descriptors_are_short();
    }
    has_room_.notify_one();
    store(batch);
    commits_in_process -= batch.size();
    batch.clear();

    const std::lock_guard lock(mutex_);
    if (queue_.empty()) is_full_ = false;
    has_room_.notify_one();
  }
}

void Committer::store(std::vector<Commit>& batch) {
  flush_files(batch);

  std::map<const Folder*, Folder::Handle> changed;
  for (Commit& commit : batch) {
    if (commit.is_failed) continue;
    try {
      const int folder = (changed[commit.folder.get()] = commit.folder->open())->get();
      if (commit.file) {
        publish(commit);
      } else if (commit.entry) {
        set_mode(folder, commit.entry->mode);
        set_modified(folder, commit.entry->modified);
      }
    } catch (const FileError& error) {
      fail(commit, error.what());
    }
  }

  std::vector<int> folders;
  std::erase_if(changed, [](const auto& folder) { return !folder.second; });
  folders.reserve(changed.size());
  for (const auto& [folder, handle] : changed) folders.push_back(handle->get());
  if (flush_together(folders)) return;
  for (const auto& [folder, handle] : changed) {
    try {
      flush(handle->get());
    } catch (const FileError& error) {
      on_failure_(folder->path_size() == 0 ? "." : folder->path(), error.what());
    }
  }
}

void Committer::flush_files(std::vector<Commit>& batch) {
  std::vector<int> files;
  for (const Commit& commit : batch) {
    if (commit.file) files.push_back(commit.file->file());
  }
  const bool are_flushed = flush_together(files);
  for (Commit& commit : batch) {
    if (!commit.file) continue;
    try {
      commit.file->write_back().finish();
      if (!are_flushed) flush(commit.file->file());
    } catch (const FileError& error) {
      fail(commit, error.what());
    }
  }
}

void Committer::publish(Commit& commit) {
  commit.file->publish(commit.entry->name, may_replace_);
  ledger_.update([](TransferProgress& progress) { ++progress.files_stored; });
  if (ledger_.on_file) ledger_.on_file(commit.folder->path_of(commit.entry->name), commit.file->size());
  // Another transfer may be waiting for its lock.
  commit.file.reset();
}

void Committer::fail(Commit& commit, const std::string& cause) {
  if (commit.file) commit.file->discard();
  on_failure_(commit.file ? commit.folder->path_of(commit.entry->name) : commit.folder->path(), cause);
  commit.file.reset();
  commit.is_failed = true;
}

}  // namespace haul::transfer
