#include "tools/files/run.hpp"

#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <csignal>

#include "tools/common/connecting.hpp"

namespace haul::tools {
namespace {

constexpr Duration kTick = 100ms;
// A write to a pipe that nobody reads cannot be cancelled.
constexpr Duration kLongestStop = 3s;
constexpr const char* kResumeAdvice = "The same command continues where this one stopped.";

}  // namespace

Run::Run(Carrier carrier)
    : connection_(std::move(carrier.connection)),
      is_udp_(carrier.is_udp),
      worker_(std::move(carrier.channel)) {
  if (!is_udp_) return;
  earlier_drops_ = connection_.statistics().socket_drops;
  ledger().read_gauges = [read = gauges()] { return to_text(read()); };
  // Comparing a huge file would otherwise go on for a peer that has gone. What has arrived is still stored.
  connection_.async_wait_closed([weak = std::weak_ptr(self_)](std::error_code /*why*/) {
    if (const auto self = weak.lock()) (*self)->ledger().stop();
  });
}

Watch::ReadGauges Run::gauges() const {
  if (!is_udp_) return {};
  return [this] {
    Gauges gauges{connection_.statistics(), load_.since_start(), Time::clock::now() - start_};
    gauges.statistics.socket_drops -= earlier_drops_;
    return gauges;
  };
}

void Run::start(asio::io_context& context, transfer::Worker::Work work, std::function<void()> on_end) {
  const auto executor = asio::require(context.get_executor(), asio::execution::outstanding_work.tracked);
  worker_.start(std::move(work), [executor, on_end = std::move(on_end)] { asio::post(executor, on_end); });
}

void Run::stop(const std::string& reason) {
  stop_reason_ = reason;
  worker_.stop();
  connection_.abort(reason);
}

std::optional<Failure> Run::failure() {
  const std::optional<transfer::Broken>& broken = worker_.join();
  if (!broken) return std::nullopt;
  if (stop_reason_) return Failure(*stop_reason_, kResumeAdvice);
  const std::error_code code = broken->code();
  const bool is_lost = code.category() == error_category() || code == std::errc::operation_canceled;
  if (is_udp_ && is_lost) return connection_failure(connection_, code);
  return Failure(broken->what(), code == TransferError::kCutShort ? kResumeAdvice : "");
}

std::optional<Failure> Run::to_end(asio::io_context& context, transfer::Worker::Work work, Watch* watch) {
  asio::signal_set signals(context, SIGINT, SIGTERM);
  signals.async_wait([this](std::error_code cancelled, int /*signal*/) {
    if (!cancelled) stop("interrupted");
  });
  bool ended = false;
  start(context, std::move(work), [&ended] { ended = true; });

  context.restart();
  const bool ticks = watch && watch->needs_ticks();
  for (Time tick = Time::clock::now() + kTick; !ended && !stop_reason_;) {
    if (!ticks) {
      context.run_one();
    } else if (context.run_one_until(tick); Time::clock::now() >= tick) {
      watch->tick();
      tick = Time::clock::now() + kTick;
    }
  }
  const Time limit = Time::clock::now() + kLongestStop;
  while (!ended) {
    if (context.run_one_until(limit) == 0) std::_Exit(kExitFailed);
  }
  return failure();
}

void Run::leave() { connection_.abort(); }

void Run::linger(asio::io_context& context) {
  if (!connection_.is_open()) return;
  // The sender leaves as soon as it has the report, and its farewell may be lost too.
  const Time limit = Time::clock::now() + 2s + 6 * connection_.statistics().rtt;
  const auto closed = std::make_shared<bool>(false);
  connection_.async_wait_closed([closed](std::error_code /*why*/) { *closed = true; });
  while (!*closed && context.run_one_until(limit) != 0) {
  }
}

}  // namespace haul::tools
