#pragma once

#include <asio/execution/context.hpp>
#include <asio/execution_context.hpp>
#include <asio/query.hpp>
#include <set>

#include "net/endpoint.hpp"

namespace haul::net {

// Keeps the endpoints of an execution context, and stops them when it is destroyed. Otherwise a pending
// handler that owns its stream would keep itself alive.
class Registry : public asio::execution_context::service {
 public:
  using key_type = Registry;
  static inline asio::execution_context::id id;

  explicit Registry(asio::execution_context& context) : service(context) {}

  static Registry& of(const asio::any_io_executor& executor) {
    return asio::use_service<Registry>(asio::query(executor, asio::execution::context));
  }
  void add(std::shared_ptr<Endpoint> endpoint) {
    const std::scoped_lock lock(mutex_);
    endpoints_.insert(std::move(endpoint));
  }
  void remove(const std::shared_ptr<Endpoint>& endpoint) {
    const std::scoped_lock lock(mutex_);
    endpoints_.erase(endpoint);
  }

 private:
  void shutdown() override {
    std::unique_lock lock(mutex_);
    const auto endpoints = std::exchange(endpoints_, {});
    lock.unlock();
    for (const auto& endpoint : endpoints) endpoint->stop();
  }

  std::mutex mutex_;
  std::set<std::shared_ptr<Endpoint>> endpoints_;
};

}  // namespace haul::net
