// Gathers datagrams for one system call, and keeps those for which the socket has no room.
#pragma once

#include <vector>

#include "base/ring.hpp"
#include "net/udp_socket.hpp"

namespace haul::net {

// The batch lies in a buffer that all of a thread's outboxes share, so it must be flushed before the thread
// turns to anything else.
class Outbox {
 public:
  // Where the next run is to be written: UdpSocket::kMaxBytes.
  static MutableBytes room();
  // Takes a run that starts at room(). Returns whether that led to a flush.
  bool add(UdpSocket& socket, const Datagrams& run);
  void flush(UdpSocket& socket);

  // While the socket is full, senders should wait: a few more runs are held, and the rest dropped.
  bool is_blocked() const { return !held_.empty(); }
  void on_writable(UdpSocket& socket);

 private:
  struct Held {
    std::vector<std::uint8_t> copy;
    Datagrams run;
  };

  Ring<Held> held_;
};

}  // namespace haul::net
