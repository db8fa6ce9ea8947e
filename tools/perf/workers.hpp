// Threads for connections, apart from the one that writes the output, which may block.
#pragma once

#include <asio/any_io_executor.hpp>
#include <functional>
#include <memory>
#include <vector>

namespace haul::tools::perf {

class Workers {
 public:
  // As many as asked for, up to one for each processor.
  explicit Workers(std::size_t wanted);
  // Drops the handlers that have not run.
  ~Workers();

  // One thread runs each.
  const std::vector<asio::any_io_executor>& executors() const { return executors_; }
  // Calls `handler` on a worker at the first SIGINT or SIGTERM. A second one ends the process.
  void on_interrupt(std::function<void()> handler);
  // No handler runs after this.
  void stop();

 private:
  struct Worker;

  std::vector<std::unique_ptr<Worker>> workers_;
  std::vector<asio::any_io_executor> executors_;
};

}  // namespace haul::tools::perf
