#pragma once

#include "haul/connection.hpp"
#include "transfer/stream_channel.hpp"

namespace haul::tools {

// What a transfer or a remote command's data travels over.
struct Carrier {
  explicit Carrier(std::unique_ptr<transfer::Channel> pipes) : channel(std::move(pipes)) {}
  Carrier(Connection owner, Stream stream)
      : connection(std::move(owner)), channel(transfer::make_channel(std::move(stream))), is_udp(true) {}

  Connection connection;  // empty over pipes
  std::unique_ptr<transfer::Channel> channel;
  bool is_udp = false;
};

}  // namespace haul::tools
