// The sending end of a flow: it carries out orders, one at a time.
#pragma once

#include <asio/steady_timer.hpp>
#include <functional>
#include <memory>

#include "haul/connection.hpp"
#include "tools/perf/ack_log.hpp"
#include "tools/perf/messages.hpp"

namespace haul::tools::perf {

// Everything here happens on the connection's executor.
class Sender : public std::enable_shared_from_this<Sender> {
 public:
  using Answer = std::function<void(Message)>;

  // No order takes it past `max_rate`.
  Sender(std::shared_ptr<Connection> connection, Rate max_rate, Answer answer);

  // These throw std::invalid_argument where the order makes no sense, or another is in hand.
  void obey(const IdleOrder& order);
  void obey(const RunOrder& order);
  void obey(const ProbeOrder& order);
  void obey(const StopOrder& order);

 private:
  enum class Task { kNone, kIdle, kRun, kProbe };

  void begin(Task task, ControllerFactory factory);
  void end();
  // Guards a handler, so that it runs only while the sender and its present task last.
  template <typename Handler>
  auto guarded(Handler handler);
  void at(Time time, void (Sender::*step)());

  void ping();
  void pour();
  void finish_stream();
  void tick();
  void report_interval(Time now, const Statistics& statistics);
  Ran summarise_run();
  void watch_probe();

  std::shared_ptr<Connection> connection_;
  Rate max_rate_;
  Answer answer_;
  asio::steady_timer timer_;
  std::shared_ptr<AckLog> acks_ = std::make_shared<AckLog>();
  std::shared_ptr<ProbeLog> probe_log_;

  Task task_ = Task::kNone;
  unsigned tasks_begun_ = 0;
  Stream stream_;
  std::uint64_t unwritten_ = 0;
  std::uint8_t reply_ = 0;
  std::optional<ThreadLoad> load_;
  Time start_;
  Statistics at_start_;

  RunOrder order_;
  Time last_tick_;
  Statistics at_last_tick_;
  std::uint64_t reported_bytes_ = 0;
  bool delivered_all_ = false;
};

}  // namespace haul::tools::perf
