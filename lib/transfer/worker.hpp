#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <thread>

#include "transfer/receiver.hpp"
#include "transfer/sender.hpp"

namespace haul::transfer {

// Runs one end of a transfer on a thread of its own.
class Worker {
 public:
  using Work = std::function<void(Channel&, Ledger&)>;

  explicit Worker(std::unique_ptr<Channel> channel) : channel_(std::move(channel)) {}
  ~Worker() {
    stop();
    join();
  }

  Ledger& ledger() { return ledger_; }

  // `on_end` is the last thing that the thread calls.
  void start(Work work, std::function<void()> on_end) {
    thread_ = std::thread([this, work = std::move(work), on_end = std::move(on_end)] {
      try {
        work(*channel_, ledger_);
      } catch (const Broken& broken) {
        failure_ = broken;
      } catch (const std::system_error& error) {
        failure_.emplace(error.code(), error.what());
      } catch (const std::bad_alloc&) {
        failure_.emplace(std::make_error_code(std::errc::not_enough_memory));
      }
      on_end();
    });
  }

  // Any thread may call it.
  void stop() {
    ledger_.stop();
    channel_->cancel();
  }

  // Waits for the end, and tells what broke the transfer, if anything did.
  const std::optional<Broken>& join() {
    if (thread_.joinable()) thread_.join();
    return failure_;
  }

 private:
  std::unique_ptr<Channel> channel_;
  Ledger ledger_;
  std::optional<Broken> failure_;
  std::thread thread_;
};

inline Worker::Work sending(SendJob job) {
  return [job = std::move(job)](Channel& channel, Ledger& ledger) { send_files(channel, job, ledger); };
}

inline Worker::Work receiving(ReceiveJob job) {
  return [job = std::move(job)](Channel& channel, Ledger& ledger) { receive_files(channel, job, ledger); };
}

}  // namespace haul::transfer
