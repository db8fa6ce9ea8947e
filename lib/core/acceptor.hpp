// A listener's half of the handshake, without I/O and without timers.
#pragma once

#include <functional>
#include <memory>

#include "core/connection.hpp"

namespace haul::core {

class Acceptor {
 public:
  struct Outcome {
    // To be sent, unless empty. Never longer than what it answers; valid until the next call.
    Datagrams reply;
    // A client has proved that it is live. The connection has taken the datagram already.
    std::unique_ptr<Connection> connection;
  };

  // Whether a new connection may take an id: no live connection has it, and it steers to this socket.
  using IdFilter = std::function<bool(wire::ConnectionId)>;

  // Throws std::invalid_argument where the options make no sense.
  Acceptor(const Options& options, IdFilter is_usable, const Environment& environment = {});
  ~Acceptor();

  // Takes one datagram: any that is not a data packet with the id of a live connection.
  Outcome receive(Time now, const Datagrams& datagram);
  // While busy, new clients are refused with Error::kBusy.
  void set_busy(bool busy);
};

}  // namespace haul::core
