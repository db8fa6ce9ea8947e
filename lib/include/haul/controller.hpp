// Congestion control. Every size and rate here is as the link sees it, IP and UDP headers included.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "haul/units.hpp"

namespace haul {

// What the most loaded router on the path wrote into a packet. Nobody vouches for it: treat it as a hint.
struct RouterFeedback {
  std::uint32_t router = 0;    // 0: no router wrote anything
  std::uint16_t interval = 0;  // counts up and wraps
  Duration interval_length{};
  double loss = 0;  // (arrivals - target) / arrivals; below zero where there is room
};

struct StartEvent {
  Time now;
  Duration rtt{};  // a first estimate, which may be high
  std::uint32_t packet_size = 0;
  std::uint64_t seed = 0;  // for the controller's random choices, so that a simulation replays
  Duration wall_clock{};   // `now` as Unix time, for flows that act in step across hosts
};

// The newest packet that an ACK covers, when no earlier ACK covered it.
struct AckSample {
  std::uint64_t packet = 0;
  Time sent_at;
  Duration received_at{};        // on the peer's clock, so only differences mean anything
  Duration rtt{};                // without the time that the peer held the ACK back
  std::uint64_t total_sent = 0;  // bytes sent up to and including this packet
  Rate delivery_rate;            // over about the round trip that this packet took
};

// One ACK, or one expiry of the loss timer, which acknowledges nothing. Packet numbers only rise.
struct AckEvent {
  Time now;
  std::uint32_t packet_size = 0;  // of a full packet; it changes as the path's MTU is discovered
  std::uint64_t next_packet = 0;  // a round trip ends when a sample reaches the value seen at its start
  std::uint64_t in_flight = 0;    // bytes, after this event

  std::uint64_t acked_packets = 0;
  std::uint64_t acked_bytes = 0;
  std::optional<AckSample> sample;

  std::uint64_t lost_packets = 0;
  std::uint64_t lost_bytes = 0;
  std::uint64_t largest_lost = 0;

  // Reported lost earlier, yet they arrived. They are not counted in acked_packets.
  std::uint64_t recovered_packets = 0;
  std::uint64_t recovered_bytes = 0;
  std::uint64_t largest_recovered = 0;

  Duration smoothed_rtt{};
  Duration min_rtt{};           // since the connection took this path
  std::uint64_t ecn_marks = 0;  // new since the last event
  std::optional<RouterFeedback> feedback;
  // The application, flow control or the rate cap held these packets back, not the controller.
  bool app_limited = false;
};

struct Control {
  std::uint64_t window = 0;  // bytes in flight; one packet is always allowed
  Rate pacing_rate = Rate::unlimited();
  Duration burst = Duration::max();  // how much of that rate may leave at once; the pacer allows up to 0.5 ms
  bool random_gaps = false;          // exponential gaps between packets, at the same mean rate
  bool wants_feedback = false;       // carry the header that routers write into
  bool wants_ecn = false;            // send packets as ECN-capable
  bool dense_acks = false;           // an ACK for every other packet, where they would be sparser
};

// One per connection and path. It is called on the connection's thread and must not block.
class Controller {
 public:
  virtual ~Controller() = default;

  virtual std::string name() const = 0;
  // Comes first, once.
  virtual void on_start(const StartEvent& event) = 0;
  virtual void on_ack(const AckEvent& event) = 0;
  // Once per burst of packets.
  virtual void on_sent(Time /*now*/, std::uint64_t /*bytes*/) {}
  // Nothing was acknowledged for three probe timeouts in a row. The losses follow once ACKs return.
  virtual void on_timeout(Time /*now*/) {}
  // Read after each call above.
  virtual Control control() const = 0;
};

using ControllerFactory = std::function<std::unique_ptr<Controller>()>;

// A built-in controller, as in "kfast:alpha=400,beta=40". Throws std::invalid_argument, naming the mistake.
ControllerFactory controller(std::string_view spec);

}  // namespace haul
