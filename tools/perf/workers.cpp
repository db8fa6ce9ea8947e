#include "tools/perf/workers.hpp"

#include <sched.h>

#include <algorithm>
#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>
#include <csignal>
#include <thread>

namespace haul::tools::perf {
namespace {

std::size_t usable_processors() {
  cpu_set_t allowed;
  return ::sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

}  // namespace

struct Workers::Worker {
  asio::io_context context{1};
  asio::executor_work_guard<asio::io_context::executor_type> work{context.get_executor()};
  std::thread thread{[this] { context.run(); }};
};

Workers::Workers(std::size_t wanted) {
  for (std::size_t i = 0; i < std::clamp<std::size_t>(wanted, 1, usable_processors()); ++i) {
    executors_.emplace_back(workers_.emplace_back(std::make_unique<Worker>())->context.get_executor());
  }
}

Workers::~Workers() { stop(); }

void Workers::on_interrupt(std::function<void()> handler) {
  const auto signals = std::make_shared<asio::signal_set>(executors_.front(), SIGINT, SIGTERM);
  signals->async_wait([signals, handler = std::move(handler)](std::error_code error, int) {
    if (!error) handler();
  });
}

void Workers::stop() {
  for (const auto& worker : workers_) worker->context.stop();
  for (const auto& worker : workers_) {
    if (worker->thread.joinable()) worker->thread.join();
  }
}

}  // namespace haul::tools::perf
