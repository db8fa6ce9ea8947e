// The thread that runs the protocol while the caller does other things, and the wait for its operations.
#pragma once

#include <pthread.h>

#include <asio/bind_cancellation_slot.hpp>
#include <asio/cancellation_signal.hpp>
#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <csignal>
#include <future>
#include <memory>
#include <thread>
#include <tuple>

#include "base/units.hpp"

namespace haul::capi {

inline Time deadline_in(int timeout_ms) {
  return timeout_ms < 0 ? kNever : Time::clock::now() + std::chrono::milliseconds(timeout_ms);
}

class Loop {
 public:
  Loop() {
    // The thread inherits this mask, and so leaves all signals to the application's threads.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const std::unique_ptr<sigset_t, void (*)(sigset_t*)> restore(
        &before, [](sigset_t* mask) { pthread_sigmask(SIG_SETMASK, mask, nullptr); });
    thread_ = std::thread([this] { context_.run(); });
  }

  // By then, the handles have closed all that was open.
  ~Loop() {
    context_.stop();
    thread_.join();
  }

  asio::io_context::executor_type executor() { return context_.get_executor(); }

  // Calls start(handler) on the loop's thread, and gives what the handler got. At the deadline the operation
  // is cancelled, and unless it was just completing, its error is std::errc::timed_out.
  template <typename... Results, typename Start>
  std::tuple<std::error_code, Results...> await(Time deadline, Start start) {
    struct Call {
      asio::cancellation_signal cancel;
      std::promise<std::tuple<std::error_code, Results...>> outcome;
    };
    const auto call = std::make_shared<Call>();
    auto future = call->outcome.get_future();
    asio::post(context_, [call, start = std::move(start)]() mutable {
      try {
        start(asio::bind_cancellation_slot(call->cancel.slot(),
                                           [call](std::error_code error, Results... results) {
                                             call->outcome.set_value({error, std::move(results)...});
                                           }));
      } catch (...) {
        call->outcome.set_exception(std::current_exception());
      }
    });
    if (deadline == kNever || future.wait_until(deadline) == std::future_status::ready) return future.get();

    asio::post(context_, [call] { call->cancel.emit(asio::cancellation_type::terminal); });
    auto outcome = future.get();
    std::error_code& error = std::get<0>(outcome);
    if (error == asio::error::operation_aborted) error = std::make_error_code(std::errc::timed_out);
    return outcome;
  }

 private:
  asio::io_context context_;
  asio::executor_work_guard<asio::io_context::executor_type> work_{context_.get_executor()};
  std::thread thread_;
};

}  // namespace haul::capi
