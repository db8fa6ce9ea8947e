// One end of one transfer, as a command runs it.
#pragma once

#include <asio/io_context.hpp>
#include <optional>

#include "tools/files/carrier.hpp"
#include "tools/files/watch.hpp"
#include "transfer/worker.hpp"

namespace haul::tools {

// Make it on the thread that runs the context.
class Run {
 public:
  explicit Run(Carrier carrier);

  transfer::Ledger& ledger() { return worker_.ledger(); }
  Connection& connection() { return connection_; }
  Watch::ReadGauges gauges() const;

  // `on_end` runs on the context, which is kept running until then.
  void start(asio::io_context& context, transfer::Worker::Work work, std::function<void()> on_end);
  // Tells the peer why.
  void stop(const std::string& reason);
  // After the end.
  std::optional<Failure> failure();

  // Runs the context until the work has ended, or a signal has stopped it.
  std::optional<Failure> to_end(asio::io_context& context, transfer::Worker::Work work, Watch* watch);
  // Tells the peer that this end is gone, and does not wait to hear that it knows.
  void leave();
  // For a receiver that is about to exit: gives its report the time to arrive, even if it is lost at first.
  void linger(asio::io_context& context);

 private:
  Connection connection_;
  bool is_udp_;
  Time start_ = Time::clock::now();
  ThreadLoad load_;
  std::uint64_t earlier_drops_ = 0;
  std::optional<std::string> stop_reason_;
  transfer::Worker worker_;
  std::shared_ptr<Run*> self_ = std::make_shared<Run*>(this);  // for a handler that may outlive it
};

}  // namespace haul::tools
