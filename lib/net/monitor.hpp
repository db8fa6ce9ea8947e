// Locking, and the operations that wait under a lock.
#pragma once

#include <algorithm>
#include <asio/cancellation_type.hpp>
#include <asio/error.hpp>
#include <asio/post.hpp>
#include <memory>
#include <mutex>
#include <variant>
#include <vector>

#include "haul/detail/operation.hpp"

namespace haul::net {

// A mutex that holds back completions until it is released. So no handler runs, or is destroyed, under it.
class Monitor {
 public:
  explicit Monitor(asio::any_io_executor executor) : executor_(std::move(executor)) {}

  void lock() { mutex_.lock(); }
  void unlock() {
    auto completed = std::exchange(completed_, {});
    mutex_.unlock();
    for (auto& operation : completed) {
      asio::post(executor_, [done = std::move(operation)] { done->deliver(); });
    }
  }

  void complete(std::unique_ptr<detail::Operation> operation) { completed_.push_back(std::move(operation)); }
  const asio::any_io_executor& executor() const { return executor_; }

 private:
  const asio::any_io_executor executor_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<detail::Operation>> completed_;
};

// Operations of one kind, served in order. All calls need the monitor's lock.
// An attempt takes an operation and its request, and returns whether it has filled in the outcome.
template <typename Operation, typename Request = std::monostate>
class Waiters {
 public:
  explicit Waiters(Monitor& monitor) : monitor_(monitor) {}

  // `owner` is what keeps this object and the monitor alive.
  template <typename Owner, typename Attempt>
  void start(Owner& owner, std::unique_ptr<Operation> operation, const Request& request, Attempt attempt) {
    if (queue_.empty() && attempt(*operation, request)) return monitor_.complete(std::move(operation));
    const std::uint64_t ticket = ++tickets_;
    if (operation->slot.is_connected()) {
      const std::weak_ptr<Waiters> weak = std::shared_ptr<Waiters>(owner.shared_from_this(), this);
      operation->slot.assign([weak, ticket](asio::cancellation_type type) {
        if (const auto self = weak.lock(); self && type != asio::cancellation_type::none)
          self->cancel(ticket);
      });
    }
    queue_.push_back({std::move(operation), request, ticket});
  }

  template <typename Attempt>
  void serve(Attempt attempt) {
    auto next = queue_.begin();
    for (; next != queue_.end() && attempt(*next->operation, next->request); ++next) {
      monitor_.complete(std::move(next->operation));
    }
    queue_.erase(queue_.begin(), next);
  }

  void cancel_all() {
    serve([](Operation& operation, const Request& /*request*/) {
      operation.error = asio::error::operation_aborted;
      return true;
    });
  }

 private:
  struct Waiter {
    std::unique_ptr<Operation> operation;
    Request request;
    std::uint64_t ticket;
  };

  // The signal may come after the operation has completed.
  void cancel(std::uint64_t ticket) {
    const std::scoped_lock lock(monitor_);
    const auto found = std::ranges::find(queue_, ticket, &Waiter::ticket);
    if (found == queue_.end()) return;
    found->operation->error = asio::error::operation_aborted;
    monitor_.complete(std::move(found->operation));
    queue_.erase(found);
  }

  Monitor& monitor_;
  std::vector<Waiter> queue_;
  std::uint64_t tickets_ = 0;
};

// What a public handle stands for.
template <typename T>
T& not_empty(const std::shared_ptr<T>& handle) {
  if (!handle) throw std::system_error(asio::error::bad_descriptor, "this haul handle is empty");
  return *handle;
}

}  // namespace haul::net
