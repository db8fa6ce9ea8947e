// The two ends of a flow.
#pragma once

#include <functional>
#include <memory>

#include "router/packet.hpp"
#include "sim/simulation.hpp"

namespace haul::sim {

enum class Direction : std::uint8_t { kForward, kBack };

constexpr std::uint32_t kIpAndUdpSize = 28;

class Traffic {
 public:
  using Send = std::function<void(Time, Direction, router::Packet&&)>;

  // From the flow's start.
  struct Totals {
    std::uint64_t delivered = 0;
    double rtt_seconds = 0;
    std::uint64_t rtt_samples = 0;
    Statistics sender;
  };

  virtual ~Traffic() = default;

  virtual void receive(Time now, Direction direction, const router::Packet& packet) = 0;
  // Follows the packets of one instant, and comes at deadline().
  virtual void act(Time now) = 0;
  virtual Time deadline() const = 0;

  virtual Totals totals(Time now) const = 0;
  virtual Outcome outcome() const = 0;
};

// The scenario and the flow must outlive the result.
std::unique_ptr<Traffic> make_transfer(const Scenario& scenario, const Flow& flow, std::uint64_t seed,
                                       Traffic::Send send);
std::unique_ptr<Traffic> make_constant_rate(const Scenario& scenario, const Flow& flow, std::uint64_t seed,
                                            Traffic::Send send);

}  // namespace haul::sim
