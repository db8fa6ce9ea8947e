#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "haul/controller.hpp"
#include "haul/units.hpp"

namespace haul {

enum class Cipher { kChaCha20Poly1305 = 1, kAes256Gcm = 2 };

// One end's view of a connection. Counters run from its start.
struct Statistics {
  std::string controller;
  Cipher cipher = Cipher::kChaCha20Poly1305;
  std::uint32_t packet_size = 0;  // the largest known to get through, IP header included
  bool packet_size_settled = false;

  Duration rtt{};  // smoothed
  Duration min_rtt{};
  std::uint64_t window = 0;
  std::uint64_t in_flight = 0;
  Rate pacing_rate;
  std::optional<RouterFeedback> feedback;  // the latest from a router

  // Stream bytes, each counted once.
  std::uint64_t bytes_sent = 0;
  std::uint64_t bytes_acked = 0;
  std::uint64_t bytes_received = 0;

  // Packets that ask for an ACK, MTU probes aside. One that turns up late moves from lost to acked.
  std::uint64_t packets_sent = 0;
  std::uint64_t packets_acked = 0;
  std::uint64_t packets_lost = 0;
  std::uint64_t ecn_marks = 0;  // on this end's packets

  std::uint64_t packets_received = 0;
  std::uint64_t packets_reordered = 0;  // received after a later one
  std::uint64_t packets_rejected = 0;   // duplicates, and those that failed authentication
  std::uint64_t key_updates = 0;
  std::uint64_t address_changes = 0;

  // How long sending waited, and for what.
  Duration waited_for_application{};
  Duration waited_for_peer{};  // flow control
  Duration waited_for_controller{};
  Duration waited_for_rate_cap{};

  // Of the socket, which a listener's connections share.
  std::uint64_t socket_drops = 0;
  std::uint64_t socket_buffer = 0;

  double loss() const {
    const std::uint64_t settled = packets_acked + packets_lost;
    return settled == 0 ? 0 : static_cast<double>(packets_lost) / static_cast<double>(settled);
  }
};

struct PacketTrace {
  enum class Kind { kSent, kReceived, kAcked, kLost };
  Kind kind = Kind::kSent;
  Time time;
  std::uint64_t packet = 0;
  std::uint32_t size = 0;  // IP header included
};

}  // namespace haul
