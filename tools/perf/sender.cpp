#include "tools/perf/sender.hpp"

#include <algorithm>

#include "tools/perf/probe.hpp"

namespace haul::tools::perf {
namespace {

constexpr std::uint64_t kEndless = std::numeric_limits<std::uint64_t>::max();
constexpr Duration kShortestIdle = 200ms;
constexpr Duration kPingGap = 10ms;
constexpr Duration kProbeCheck = 20ms;

// Encryption hides that it is all zeros, and it is small enough to stay in the processor's cache.
asio::const_buffer filler(std::uint64_t most) {
  static const std::vector<std::uint8_t> zeros(128_KiB);
  return asio::buffer(zeros, std::min<std::uint64_t>(most, zeros.size()));
}

Statistics counted_since(const Statistics& before, Statistics after) {
  for (const auto counter : kRunCounters) after.*counter -= std::min(before.*counter, after.*counter);
  for (const auto wait : kRunWaits) after.*wait -= std::min(before.*wait, after.*wait);
  return after;
}

}  // namespace

Sender::Sender(std::shared_ptr<Connection> connection, Rate max_rate, Answer answer)
    : connection_(std::move(connection)),
      max_rate_(max_rate),
      answer_(std::move(answer)),
      timer_(connection_->get_executor()) {
  connection_->set_max_rate(max_rate_);
}

template <typename Handler>
auto Sender::guarded(Handler handler) {
  return [weak = weak_from_this(), task = tasks_begun_, handler](auto... results) {
    const std::shared_ptr<Sender> self = weak.lock();
    if (self && self->task_ != Task::kNone && self->tasks_begun_ == task) handler(results...);
  };
}

void Sender::at(Time time, void (Sender::*step)()) {
  timer_.expires_at(time);
  timer_.async_wait(guarded([this, step](std::error_code error) {
    if (!error) (this->*step)();
  }));
}

void Sender::begin(Task task, ControllerFactory factory) {
  if (task_ != Task::kNone) throw std::invalid_argument("an order came before the last was done");
  task_ = task;
  ++tasks_begun_;
  connection_->set_controller(std::move(factory));
  stream_ = connection_->open_stream();
  unwritten_ = kEndless;
  load_.emplace();
  at_start_ = connection_->statistics();
  start_ = Time::clock::now();
}

void Sender::end() {
  Message answer;
  switch (std::exchange(task_, Task::kNone)) {
    case Task::kNone: return;
    case Task::kIdle: answer = Idled{acks_->rtt.percentiles()}; break;
    case Task::kRun: answer = summarise_run(); break;
    case Task::kProbe:
      answer = Probed{estimate_path(*probe_log_), counted_since(at_start_, connection_->statistics()),
                      load_->since_start()};
      break;
  }
  stream_.reset();
  stream_ = {};
  answer_(std::move(answer));
}

void Sender::obey(const StopOrder& /*order*/) { end(); }

void Sender::obey(const IdleOrder& /*order*/) {
  begin(Task::kIdle, logged(controller("fixed:rate=1Mbit"), acks_));
  ping();
}

// The MTU is settled first, since a full queue drops its probes as if they were too large.
void Sender::ping() {
  const Duration needed = connection_->statistics().packet_size_settled ? kShortestIdle : kLongestIdle;
  if (Time::clock::now() - start_ >= needed) return finish_stream();
  stream_.async_write_some(filler(1), guarded([this](std::error_code error, std::size_t) {
                             if (!error) at(Time::clock::now() + kPingGap, &Sender::ping);
                           }));
}

void Sender::pour() {
  if (unwritten_ == 0) return finish_stream();
  stream_.async_write_some(filler(unwritten_), guarded([this](std::error_code error, std::size_t size) {
                             unwritten_ -= size;
                             if (!error) pour();
                           }));
}

// The receiver ends its side of the stream once it has read everything.
void Sender::finish_stream() {
  stream_.finish();
  stream_.async_read_some(asio::buffer(&reply_, 1), guarded([this](std::error_code error, std::size_t) {
                            delivered_all_ = error == asio::error::eof;
                            if (delivered_all_) end();
                          }));
}

void Sender::obey(const RunOrder& order) {
  if (order.interval < kShortestInterval || order.max_rate < Rate::from_bps(1)) {
    throw std::invalid_argument("the interval or the rate is too small");
  }
  const auto acks = std::make_shared<AckLog>(AckLog{.splitter = acks_->splitter});
  begin(Task::kRun, logged(controller(order.cc), acks));
  connection_->set_max_rate(std::min(order.max_rate, max_rate_));
  acks_ = acks;
  order_ = order;
  unwritten_ = order.bytes.value_or(kEndless);
  // A timed run counts from when the first ACK can be back, and so sees what the receiver sees.
  if (!order.bytes) start_ += at_start_.min_rtt;
  last_tick_ = start_;
  at_last_tick_ = at_start_;
  reported_bytes_ = 0;
  delivered_all_ = false;
  at(start_ + std::min(order.interval, order.duration), &Sender::tick);
  pour();
}

void Sender::tick() {
  const Time time = Time::clock::now();
  if (time >= start_ + order_.duration) return end();
  report_interval(time, connection_->statistics());
  const Duration next = ((time - start_) / order_.interval + 1) * order_.interval;
  at(start_ + std::min(next, order_.duration), &Sender::tick);
}

void Sender::report_interval(Time time, const Statistics& statistics) {
  Measurement measurement = measured_between(at_last_tick_, statistics, time - last_tick_);
  measurement.cc = order_.cc;
  // The statistics also count these messages, and may lack the last ACK.
  if (order_.bytes) {
    const std::uint64_t left = *order_.bytes - reported_bytes_;
    measurement.bytes = delivered_all_ ? left : std::min(left, measurement.bytes);
  }
  measurement.rtt = std::exchange(acks_->recent_rtt, {}).value_or(statistics.rtt);
  reported_bytes_ += measurement.bytes;
  last_tick_ = time;
  at_last_tick_ = statistics;
  answer_(Interval{time - start_, measurement, std::exchange(acks_->recent_data_queue, {}).value_or({})});
}

Ran Sender::summarise_run() {
  const Statistics statistics = connection_->statistics();
  const Time time = std::max(Time::clock::now(), last_tick_);
  report_interval(time, statistics);
  Measurement measurement = measured_between(at_start_, statistics, time - start_);
  measurement.cc = order_.cc;
  measurement.bytes = reported_bytes_;
  measurement.rtt = acks_->mean_rtt.value_or(statistics.rtt);
  return {.measurement = measurement,
          .sender = counted_since(at_start_, statistics),
          .load = load_->since_start(),
          .rtt = acks_->rtt.percentiles(),
          .data_queue = acks_->data_queue.percentiles(),
          .ack_queue = acks_->ack_queue.percentiles(),
          .rtt_at_loss = acks_->rtt_at_loss.percentiles(),
          .silence = acks_->silences.total(time),
          .largest_packet = acks_->largest_packet};
}

void Sender::obey(const ProbeOrder& order) {
  const auto log = std::make_shared<ProbeLog>(ProbeLog{.run = acks_->slices});
  begin(Task::kProbe, probe(order.carried, log));
  probe_log_ = log;
  watch_probe();
  pour();
}

void Sender::watch_probe() {
  if (probe_log_->finished || Time::clock::now() - start_ >= kLongestProbe) return end();
  at(Time::clock::now() + kProbeCheck, &Sender::watch_probe);
}

}  // namespace haul::tools::perf
