#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "haul/controller.hpp"
#include "haul/key.hpp"
#include "haul/statistics.hpp"
#include "haul/units.hpp"

namespace haul {

struct Options {
  // A client needs shared_key, or else private_key and server_key. A listener needs shared_key, or
  // private_key and admit, or all three to take both kinds of client.
  std::optional<SharedKey> shared_key;
  std::optional<PrivateKey> private_key;
  std::optional<PublicKey> server_key;
  std::function<bool(const PublicKey& client)> admit;

  // Names what is spoken over the streams, in at most 64 bytes. Both ends must give the same.
  std::string application;

  ControllerFactory controller;  // empty: "auto"
  Rate max_rate = Rate::unlimited();
  std::optional<Cipher> cipher;  // empty: the fastest that both ends have

  Duration connect_timeout = std::chrono::seconds(10);
  Duration idle_timeout = std::chrono::seconds(20);  // keepalives hold a quiet connection open

  std::uint32_t max_packet_size = 9000;  // where MTU discovery stops, IP header included; 576 to 65535
  std::uint32_t max_streams = 256;       // that the peer may have open at once
  // What one connection's streams may buffer in each direction, beyond 256 KiB for each stream.
  std::uint64_t memory_limit = std::uint64_t{1} << 30;
  std::uint32_t max_connections = 16384;  // of a listener

  // Called for every packet, so it costs speed.
  std::function<void(const PacketTrace&)> trace;
};

}  // namespace haul
