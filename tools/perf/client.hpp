// Leads a measurement from the main thread, step by step, while the workers move the data.
#pragma once

#include <functional>
#include <memory>
#include <variant>

#include "haul/options.hpp"
#include "tools/common/failure.hpp"
#include "tools/common/host_port.hpp"
#include "tools/perf/flow.hpp"
#include "tools/perf/mailbox.hpp"

namespace haul::tools::perf {

class Station;
class Workers;

// Every step throws Failure when a connection fails.
class Client {
 public:
  // Gives a flow's options, by its number among all that this client has connected.
  using OptionsFor = std::function<Options(std::size_t flow)>;
  // The flows' intervals that ended at the same time, in the order of the flows.
  using OnInterval = std::function<void(std::span<const Interval>)>;

  Client(HostPort listener, OptionsFor options, std::size_t threads);
  ~Client();

  // Runs these flows at once, on new connections, and fills in their results. All have the same duration and
  // interval.
  void run(std::span<Flow> flows, const OnInterval& on_interval);
  // Probes over the connection of one of the flows that ran last.
  Probing probe(std::size_t flow, bool reverse, Rate carried);

  // Cuts the present step short, as Ctrl-C does.
  void interrupt() { mailbox_.put({0, Interrupt{}}); }
  bool interrupted() const { return interrupted_; }

 private:
  struct Interrupt {};
  struct Event {
    std::size_t flow = 0;
    std::variant<Interrupt, std::shared_ptr<Station>, Failure, Message> what;
  };

  void connect(std::size_t count);
  void disconnect();
  void order(std::size_t flow, bool reverse, Message order);
  Event next_event(Time deadline);
  // Until each of `count` flows has given an Answer and a Received, which should take `expected` at most.
  template <typename Answer>
  void await(std::size_t count, Duration expected,
             const std::function<void(std::size_t flow, Message&)>& take);

  HostPort listener_;
  OptionsFor options_;
  Mailbox<Event> mailbox_;
  std::unique_ptr<Workers> workers_;
  std::vector<std::shared_ptr<Station>> stations_;
  std::size_t first_flow_ = 0;  // the number of stations_[0]
  bool interrupted_ = false;
};

}  // namespace haul::tools::perf
