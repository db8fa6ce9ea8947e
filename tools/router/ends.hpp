// Where the router's packets come from and go to.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "router/config.hpp"
#include "router/packet.hpp"
#include "tools/common/host_port.hpp"
#include "tools/common/output.hpp"

namespace haul::tools {

// Forward is from the clients to --to, or from the first device to the second.
enum Direction : std::size_t { kForward, kBack };
template <typename T>
using PerDirection = std::array<T, 2>;

class Ends {
 public:
  using Arrivals = PerDirection<std::vector<router::TimedPacket>>;

  virtual ~Ends() = default;

  // Says that they are ready.
  virtual void announce_to(Output& output) const = 0;
  // One of these is readable whenever read() has something to do.
  virtual std::vector<int> descriptors() const = 0;
  // Adds what waits at descriptors()[index], up to a limit. False if it left some. Throws Failure.
  virtual bool read(std::size_t index, Time now, Arrivals& arrivals) = 0;
  virtual void write(Direction direction, std::span<router::Packet> packets) = 0;
  // Messages that the host dropped for want of room, outside the modelled link.
  virtual std::uint64_t host_drops() = 0;
};

// Both throw Failure.
std::unique_ptr<Ends> open_relay(const HostPort& listen, const HostPort& target,
                                 const router::LinkConfig& link);
std::unique_ptr<Ends> open_tun(const PerDirection<std::string>& names, const router::LinkConfig& link);

}  // namespace haul::tools
