// The public interface: a Worker, watched from the stream's executor.
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>
#include <asio/strand.hpp>
#include <set>

#include "haul/transfer.hpp"
#include "transfer/stream_channel.hpp"
#include "transfer/worker.hpp"

namespace haul::transfer {
namespace {

constexpr Duration kProgressEvery = 100ms;

class Operation;

// Owns the operations of an execution context, so that their threads end before the context does.
struct Operations : asio::execution_context::service {
  using key_type = Operations;
  static inline asio::execution_context::id id;

  using service::service;
  void shutdown() override;

  std::mutex mutex;
  std::set<std::shared_ptr<Operation>> running;
};

class Operation : public std::enable_shared_from_this<Operation> {
 public:
  Operation(Stream stream, TransferCallbacks callbacks, detail::Pending<TransferProgress> pending)
      : strand_(stream.get_executor()),
        owner_(asio::use_service<Operations>(asio::query(strand_, asio::execution::context))),
        timer_(strand_),
        callbacks_(std::move(callbacks)),
        pending_(std::move(pending)),
        worker_(make_channel(std::move(stream))) {}

  void start(Worker::Work work) {
    if (pending_->slot.is_connected()) {
      pending_->slot.assign([weak = weak_from_this()](asio::cancellation_type type) {
        if (const auto self = weak.lock(); self && type != asio::cancellation_type::none)
          self->worker_.stop();
      });
    }
    if (callbacks_.on_problem) {
      worker_.ledger().on_problem = [this](const TransferProblem& problem) {
        post([problem](Operation& self) { self.callbacks_.on_problem(problem); });
      };
    }
    const std::lock_guard lock(owner_.mutex);
    worker_.start(std::move(work), [this] { post([](Operation& self) { self.complete(); }); });
    owner_.running.insert(shared_from_this());
    post([](Operation& self) { self.tick(); });
  }

  void abandon() {
    worker_.stop();
    worker_.join();
  }

 private:
  template <typename Step>
  void post(Step step) {
    asio::post(strand_, [self = shared_from_this(), step = std::move(step)] { step(*self); });
  }

  // The timer is also the work that keeps the context running.
  void tick() {
    if (!pending_) return;
    timer_.expires_after(kProgressEvery);
    timer_.async_wait([self = shared_from_this()](std::error_code /*cancelled*/) {
      if (self->pending_ && self->callbacks_.on_progress)
        self->callbacks_.on_progress(self->worker_.ledger().progress());
      self->tick();
    });
  }

  void complete() {
    {
      const std::lock_guard lock(owner_.mutex);
      owner_.running.erase(shared_from_this());
    }
    const std::optional<Broken>& failure = worker_.join();
    const TransferProgress progress = worker_.ledger().progress();
    const detail::Pending<TransferProgress> pending = std::move(pending_);
    timer_.cancel();
    if (failure) {
      const bool cancelled = failure->code() == std::errc::operation_canceled;
      pending->error = cancelled ? asio::error::operation_aborted : failure->code();
      if (failure->code().category() == transfer_category() && callbacks_.on_problem) {
        callbacks_.on_problem({.cause = failure->what()});
      }
    } else if (progress.failures != 0) {
      pending->error = TransferError::kIncomplete;
    }
    if (callbacks_.on_progress) callbacks_.on_progress(progress);
    pending->results = {progress};
    pending->deliver();
  }

  asio::strand<asio::any_io_executor> strand_;
  Operations& owner_;
  asio::steady_timer timer_;
  TransferCallbacks callbacks_;
  detail::Pending<TransferProgress> pending_;
  Worker worker_;
};

void Operations::shutdown() {
  for (const auto& operation : std::exchange(running, {})) operation->abandon();
}

}  // namespace
}  // namespace haul::transfer

namespace haul::detail {

void start_send_files(Stream stream, std::vector<std::string> paths, SendOptions options,
                      Pending<TransferProgress> send) {
  transfer::SendJob job{.paths = std::move(paths),
                        .exclude = options.exclude,
                        .checksum = options.checksum,
                        .dry_run = options.dry_run};
  std::make_shared<transfer::Operation>(std::move(stream), options, std::move(send))
      ->start(sending(std::move(job)));
}

void start_receive_files(Stream stream, std::string folder, ReceiveOptions options,
                         Pending<TransferProgress> receive) {
  transfer::ReceiveJob job{.path = std::move(folder), .existing = options.existing};
  std::make_shared<transfer::Operation>(std::move(stream), options, std::move(receive))
      ->start(receiving(std::move(job)));
}

}  // namespace haul::detail
