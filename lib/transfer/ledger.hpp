#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <string>

#include "haul/transfer_options.hpp"
#include "transfer/errors.hpp"

namespace haul::transfer {

// What a transfer's threads share with whoever watches it.
class Ledger {
 public:
  // These are called from the transfer's threads.
  std::function<void(const TransferProblem&)> on_problem;
  // A receiver has stored the file, or, at either end of a dry run, would.
  std::function<void(const std::string& path, std::uint64_t size)> on_file;
  // This end's Gauges, which go out before Done or Report and now and then with content, and the peer's.
  std::function<std::string()> read_gauges;
  std::function<void(const std::string&)> on_gauges;

  std::atomic<bool> is_dry_run = false;  // as a receiver learns from the sender

  TransferProgress progress() const {
    const std::lock_guard lock(mutex_);
    return progress_;
  }

  template <typename Change>
  void update(Change change) {
    const std::lock_guard lock(mutex_);
    change(progress_);
  }

  void note(const TransferProblem& problem) {
    if (problem.is_failure) update([](TransferProgress& progress) { ++progress.failures; });
    if (on_problem) on_problem(problem);
  }

  // Ends the long stretches of work in which a transfer does not use its channel.
  void stop() { stopped_ = true; }
  void throw_if_stopped() const {
    if (stopped_) throw Broken(std::make_error_code(std::errc::operation_canceled));
  }

 private:
  mutable std::mutex mutex_;
  TransferProgress progress_;
  std::atomic<bool> stopped_ = false;
};

}  // namespace haul::transfer
