// What a modelled link is like. Times count from the link's start.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/quantity.hpp"
#include "base/units.hpp"

namespace haul::router {

constexpr Amount packets(std::uint64_t count) { return {count, Amount::Unit::kPackets}; }
constexpr Amount bytes(std::uint64_t count) { return {count, Amount::Unit::kBytes}; }

struct QueueConfig {
  enum class Kind { kDropTail, kRed, kChoke, kSfRed };
  Kind kind = Kind::kDropTail;

  // RED's parameters, which CHOKe and SF-RED share.
  std::optional<Amount> min;  // empty: a quarter of the buffer
  std::optional<Amount> max;  // empty: three quarters
  double pmax = 0.1;
  double weight = 0.002;
  bool ecn = false;

  // SF-RED's.
  double c = 1;
  std::optional<bool> protects_haul;  // for the driver, which sets Packet::responsive; empty: its choice
};

struct FeedbackConfig {
  bool steered = true;
  double gamma = 0.98;  // when steered, the utilisation to aim at
  Duration interval = 50ms;
};

// A token bucket before the queue.
struct Policer {
  Rate rate;
  std::uint64_t burst = 100_KB;
};

struct Outage {
  Duration start{};
  Duration length{};
};

struct Change {
  Duration at{};
  std::optional<Rate> rate;
  std::optional<Duration> delay;
  std::optional<std::uint32_t> mtu;
  std::optional<double> loss;
};

// The forward direction; reversed() gives the other.
struct LinkConfig {
  Rate rate = Rate::unlimited();  // IP headers count
  Duration delay{};               // one way
  Amount buffer = packets(1000);  // besides the packet that is being sent
  std::uint32_t mtu = 1500;       // larger packets vanish
  QueueConfig queue;
  std::optional<FeedbackConfig> feedback;

  double loss = 0;        // after the queue, so lost packets use the link
  double loss_burst = 1;  // mean length of a run of losses; 1: each is independent
  Duration jitter{};      // extra delay, uniform up to this; it keeps the order
  double reorder = 0;     // the share of packets that take reorder_delay longer
  Duration reorder_delay = 5ms;
  double duplicate = 0;
  double corrupt = 0;      // the share of packets in which one bit flips
  Duration aggregation{};  // packets arrive in clumps, this far apart
  std::optional<Policer> policer;
  std::vector<Outage> outages;
  std::vector<Change> changes;

  // Where the way back differs.
  std::optional<Rate> reverse_rate;
  double reverse_loss = 0;
  Duration ack_aggregation{};
};

LinkConfig reversed(const LinkConfig& forward);

}  // namespace haul::router
