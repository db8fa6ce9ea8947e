// Carries a completion handler of any type across the library's boundary. Not part of the interface.
#pragma once

#include <array>
#include <asio/any_io_executor.hpp>
#include <asio/associated_cancellation_slot.hpp>
#include <asio/associated_executor.hpp>
#include <asio/async_result.hpp>
#include <asio/buffer.hpp>
#include <asio/dispatch.hpp>
#include <asio/executor_work_guard.hpp>
#include <cstddef>
#include <memory>
#include <system_error>
#include <tuple>
#include <utility>

namespace haul::detail {

class Operation {
 public:
  virtual ~Operation() = default;
  // Hands the outcome to the handler, on the handler's own executor.
  virtual void deliver() = 0;

  asio::cancellation_slot slot;
  std::error_code error;
};

template <typename... Results>
class OperationWith : public Operation {
 public:
  std::tuple<Results...> results;
};

template <typename... Results>
using Pending = std::unique_ptr<OperationWith<Results...>>;

template <typename Handler, typename... Results>
class HandlerOperation final : public OperationWith<Results...> {
 public:
  HandlerOperation(Handler handler, const asio::any_io_executor& fallback)
      : handler_(std::move(handler)), work_(asio::get_associated_executor(handler_, fallback)) {
    this->slot = asio::get_associated_cancellation_slot(handler_);
  }

  void deliver() override {
    asio::dispatch(work_.get_executor(), [handler = std::move(handler_), slot = this->slot,
                                          error = this->error, results = std::move(this->results)]() mutable {
      slot.clear();
      std::apply([&](Results&... values) { std::move(handler)(error, std::move(values)...); }, results);
    });
  }

 private:
  Handler handler_;
  asio::executor_work_guard<asio::associated_executor_t<Handler, asio::any_io_executor>> work_;
};

template <typename Start, typename... Results>
struct Initiation {
  using executor_type = asio::any_io_executor;
  executor_type get_executor() const noexcept { return executor; }

  template <typename Handler>
  void operator()(Handler&& handler) {
    using Concrete = HandlerOperation<std::decay_t<Handler>, Results...>;
    start(std::make_unique<Concrete>(std::forward<Handler>(handler), executor));
  }

  executor_type executor;
  Start start;
};

// Calls `start` with a Pending<Results...> when the token says so.
template <typename... Results, typename Token, typename Start>
auto initiate(asio::any_io_executor executor, Token&& token, Start start) {
  return asio::async_initiate<Token, void(std::error_code, Results...)>(
      Initiation<Start, Results...>{std::move(executor), std::move(start)}, token);
}

// The first few buffers of a sequence that are not empty: a read or write may always be partial.
template <typename Buffer>
struct Buffers {
  template <typename Sequence>
  explicit Buffers(const Sequence& sequence) {
    const auto last = asio::buffer_sequence_end(sequence);
    for (auto next = asio::buffer_sequence_begin(sequence); next != last && count < items.size(); ++next) {
      if (const Buffer buffer(*next); buffer.size() != 0) items[count++] = buffer;
    }
  }

  std::array<Buffer, 16> items;
  std::size_t count = 0;
};

}  // namespace haul::detail
