#include "tools/perf/client.hpp"

#include <algorithm>

#include "tools/common/connecting.hpp"
#include "tools/perf/probe.hpp"
#include "tools/perf/station.hpp"
#include "tools/perf/workers.hpp"

namespace haul::tools::perf {
namespace {

// Keepalives hold a connection open, so a far end that never answers needs a limit of its own.
constexpr Duration kGrace = 60s;

// Flows report on their own, and some may end early. This puts their intervals into rows.
class IntervalRows {
 public:
  IntervalRows(std::size_t flows, const Client::OnInterval& on_row) : columns_(flows), on_row_(on_row) {}

  void add(std::size_t flow, const Interval& interval) {
    Column& column = columns_[flow];
    if (column.waiting.size() == kMostWaiting) throw Failure("one flow's reports have stopped coming");
    column.waiting.push_back(interval);
    column.idle.measurement.cc = interval.measurement.cc;
    flush();
  }

  void end(std::size_t flow) {
    columns_[flow].ended = true;
    flush();
  }

 private:
  static constexpr std::size_t kMostWaiting = 1 << 14;

  struct Column {
    std::deque<Interval> waiting;
    Interval idle;
    bool ended = false;
  };

  void flush() {
    const auto has_news = [](const Column& each) { return !each.waiting.empty(); };
    const auto is_ready = [&](const Column& each) { return has_news(each) || each.ended; };
    while (std::ranges::any_of(columns_, has_news) && std::ranges::all_of(columns_, is_ready)) {
      std::vector<Interval> row;
      for (Column& column : columns_) {
        row.push_back(has_news(column) ? column.waiting.front() : column.idle);
        if (has_news(column)) column.waiting.pop_front();
      }
      on_row_(row);
    }
  }

  std::vector<Column> columns_;
  const Client::OnInterval& on_row_;
};

template <typename Part>
void keep(Message& message, Part& part) {
  if (Part* found = std::get_if<Part>(&message)) part = std::move(*found);
}

}  // namespace

Client::Client(HostPort listener, OptionsFor options, std::size_t threads)
    : listener_(std::move(listener)),
      options_(std::move(options)),
      workers_(std::make_unique<Workers>(threads)) {
  workers_->on_interrupt([this] { interrupt(); });
}

Client::~Client() {
  disconnect();
  workers_->stop();
  // Connections must not outlive their workers.
  mailbox_.clear();
}

void Client::disconnect() {
  for (const auto& station : stations_) {
    if (station) station->abort("the measurement is over");
  }
  first_flow_ += stations_.size();
  stations_.clear();
}

void Client::connect(std::size_t count) {
  disconnect();
  stations_.resize(count);
  for (std::size_t flow = first_flow_; flow < first_flow_ + count; ++flow) {
    const Options options = options_(flow);
    const auto report = [this, flow](auto what) { mailbox_.put({flow, std::move(what)}); };
    const auto& executors = workers_->executors();
    async_connect(executors[flow % executors.size()], listener_.host, listener_.port, options,
                  [this, options, report](std::error_code error, Connection connection) {
                    if (error)
                      return report(connect_failure(error, listener_, options, "haul perf --listen"));
                    report(Station::lead(std::move(connection), {.on_answer = report, .on_failure = report}));
                  });
  }
  for (std::size_t connected = 0; connected < count;) {
    Event event = next_event(Time::clock::now() + kGrace);
    if (interrupted_) throw Failure("interrupted");
    if (auto* station = std::get_if<std::shared_ptr<Station>>(&event.what)) {
      stations_[event.flow] = std::move(*station);
      ++connected;
    }
  }
}

// Its `flow` indexes stations_.
Client::Event Client::next_event(Time deadline) {
  while (true) {
    std::optional<Event> event = mailbox_.take(deadline);
    if (!event) throw Failure(listener_.to_string() + " did not finish its part of the measurement");
    if (std::holds_alternative<Interrupt>(event->what)) {
      interrupted_ = true;
      return *event;
    }
    if (event->flow < first_flow_) continue;
    if (const Failure* failure = std::get_if<Failure>(&event->what)) {
      throw Failure(failure->what(), failure->advice());
    }
    event->flow -= first_flow_;
    return *event;
  }
}

void Client::order(std::size_t flow, bool reverse, Message order) {
  reverse ? stations_[flow]->order_there(std::move(order)) : stations_[flow]->order_here(std::move(order));
}

template <typename Answer>
void Client::await(std::size_t count, Duration expected,
                   const std::function<void(std::size_t flow, Message&)>& take) {
  const Time deadline = Time::clock::now() + expected + kGrace;
  for (std::size_t missing = 2 * count; missing > 0;) {
    Event event = next_event(deadline);
    if (Message* message = std::get_if<Message>(&event.what)) {
      if (std::holds_alternative<Answer>(*message) || std::holds_alternative<Received>(*message)) --missing;
      take(event.flow, *message);
      continue;
    }
    for (std::size_t flow = 0; flow < stations_.size(); ++flow) {
      for (const bool reverse : {false, true}) order(flow, reverse, StopOrder{});
    }
  }
}

void Client::run(std::span<Flow> flows, const OnInterval& on_interval) {
  connect(flows.size());
  for (std::size_t i = 0; i < flows.size(); ++i) order(i, flows[i].reverse, IdleOrder{});
  await<Idled>(flows.size(), kLongestIdle,
               [&](std::size_t flow, Message& message) { keep(message, flows[flow].idled); });
  if (interrupted_) throw Failure("interrupted");

  IntervalRows rows(flows.size(), on_interval);
  for (std::size_t i = 0; i < flows.size(); ++i) order(i, flows[i].reverse, flows[i].order);
  const RunOrder& timing = flows.front().order;
  const Time start = Time::clock::now();
  std::vector<Duration::rep> reports(flows.size());
  await<Ran>(flows.size(), timing.duration, [&](std::size_t flow, Message& message) {
    if (const Interval* interval = std::get_if<Interval>(&message)) {
      if (++reports[flow] > 2 * ((Time::clock::now() - start) / timing.interval + 1)) {
        throw Failure(listener_.to_string() + " reports more often than it was asked to");
      }
      rows.add(flow, *interval);
    }
    if (std::holds_alternative<Ran>(message)) rows.end(flow);
    keep(message, flows[flow].ran);
    keep(message, flows[flow].received);
  });
}

Probing Client::probe(std::size_t flow, bool reverse, Rate carried) {
  Probing probing;
  order(flow, reverse, ProbeOrder{carried});
  await<Probed>(1, kLongestProbe, [&](std::size_t /*flow*/, Message& message) {
    keep(message, probing.probed);
    keep(message, probing.received);
  });
  return probing;
}

}  // namespace haul::tools::perf
