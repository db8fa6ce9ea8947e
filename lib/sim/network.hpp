// A scenario's links and flows, wired together, and the clock that drives them.
#pragma once

#include <array>
#include <vector>

#include "router/link.hpp"
#include "sim/agenda.hpp"
#include "sim/traffic.hpp"

namespace haul::sim {

class Network {
 public:
  // In the whole network. It is met before a link's own limit, which would pass for overflow.
  static constexpr std::size_t kMaxUnderWay = router::Link::kMaxPackets;

  // Of a flow's forward packets.
  struct Counts {
    std::uint64_t sent = 0;
    std::uint64_t lost = 0;
    std::uint64_t marked = 0;
    std::uint64_t arrived_bytes = 0;
  };
  struct FlowTotals {
    Counts packets;
    Traffic::Totals traffic;
  };
  struct Snapshot {
    Duration time{};
    std::vector<FlowTotals> flows;
    std::vector<router::Counters> links;
  };

  // The scenario must be checked, and outlive the network.
  explicit Network(const Scenario& scenario);
  Network(const Network&) = delete;
  Network& operator=(const Network&) = delete;

  Snapshot run_until(Duration time);
  std::vector<Outcome> outcomes() const;

 private:
  // One direction of a flow: its links, then half of the round trip that they leave over.
  struct Way {
    std::vector<std::size_t> links;
    router::DelayLine rest;
  };
  struct Member {
    std::unique_ptr<Traffic> traffic;
    std::array<Way, 2> ways;  // by Direction
    Duration rest_delay{};
    Counts counts;
  };

  void add_flow(const Scenario& scenario, const Flow& flow, std::uint64_t seed);
  void forward(Time now, router::Packet&& packet);
  void wake_link(Time now, std::size_t link);
  void wake_flow(Time now, std::size_t flow);
  void schedule_link(std::size_t link);
  void schedule_flow(std::size_t flow);

  std::vector<router::Link> links_;  // each forward link, then its way back
  std::vector<Member> flows_;
  std::vector<std::size_t> in_link_;  // as counted in under_way_
  std::size_t under_way_ = 0;
  Agenda agenda_;  // the links, then the flows
};

}  // namespace haul::sim
