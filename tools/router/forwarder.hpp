// Moves packets between the router's ends through its link, in real time.
#pragma once

#include <poll.h>

#include "base/descriptor.hpp"
#include "router/link.hpp"
#include "tools/router/ends.hpp"

namespace haul::tools {

class Forwarder {
 public:
  // A packet that this process holds up for longer counts as late.
  static constexpr Duration kTolerance = 2ms;

  // From the start.
  struct Totals {
    PerDirection<router::Counters> links;
    std::uint64_t late = 0;
    std::uint64_t host_drops = 0;
    Duration processor_time{};

    double late_share() const;
    Totals operator-(const Totals& earlier) const;
  };

  // From here on, SIGINT and SIGTERM end run_until(), not the process.
  Forwarder(Ends& ends, const router::LinkConfig& link, std::uint64_t seed);

  // Counted from the start. False if a signal came first.
  bool run_until(Duration time);
  Totals totals();

 private:
  void rest();
  void wait(Time until);
  void take_arrivals();
  void deliver(Direction direction);

  Ends& ends_;
  Descriptor signals_;
  std::vector<pollfd> watched_;  // the ends' descriptors, then signals_
  Duration tick_;
  Time start_;
  PerDirection<router::Link> links_;

  Time now_;  // as far as the links know
  Time next_turn_;
  Time drained_at_;
  bool is_drained_ = true;
  std::uint64_t late_ = 0;
  Ends::Arrivals arrivals_;
  std::vector<router::Packet> departures_;
};

}  // namespace haul::tools
