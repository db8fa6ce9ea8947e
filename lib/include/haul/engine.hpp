// The protocol without I/O, for event loops other than Asio's. An Engine stands behind one UDP socket. It
// reads no clock and starts no thread, and one thread at a time may use it. Its driver repeats:
//
//   while (auto event = engine.poll_event()) react(*event);
//   while (auto datagrams = engine.transmit(now, buffer)) send(*datagrams);
//   wait until the socket is readable or engine.deadline() has come;
//   engine.receive(now, each datagram);
//
// For MTU discovery to find the truth, the socket must not fragment: on Linux, set IP_MTU_DISCOVER and
// IPV6_MTU_DISCOVER to their _PROBE values.
#pragma once

#include <sys/socket.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "haul/error.hpp"
#include "haul/options.hpp"

namespace haul {

namespace engine {
class Switchboard;
}

class Engine {
 public:
  // Never used twice. A call with one that is unknown or released throws std::out_of_range.
  enum class ConnectionId : std::uint64_t {};

  struct StreamId {
    ConnectionId connection{};
    std::uint64_t number = 0;
    friend auto operator<=>(const StreamId&, const StreamId&) = default;
  };

  // One datagram, or several laid end to end as GSO and GRO have them.
  struct Datagrams {
    std::span<std::byte> bytes;
    std::size_t segment_size = 0;  // of all but the last; 0 means that there is only one
    sockaddr_storage remote{};     // IPv4 is given as AF_INET, and taken in either form
    sockaddr_storage local{};      // optional: a socket on a wildcard address has to answer from here
    std::uint8_t ecn = 0;          // the two bits of the IP header
  };

  struct Event {
    enum class Kind {
      kConnected,     // a handshake has succeeded, whichever end began it
      kStreamOpened,  // by the peer
      kReadable,      // follows a read() that found nothing
      kWritable,      // follows a write() that took less than it was given
      kClosed,        // a connection's last event, also after a failed handshake; see error()
    };
    Kind kind{};
    ConnectionId connection{};
    StreamId stream;
  };

  // With no bytes, no end and no error, nothing can be done now, and an event will follow.
  struct Result {
    std::size_t bytes = 0;
    bool end = false;  // on a read, after the peer's last byte
    std::error_code error;
  };

  Engine();
  Engine(Engine&& other) noexcept;
  Engine& operator=(Engine&& other) noexcept;
  ~Engine();

  // Unix time less the driver's time, for the connections to come. Without it, the default controller shares
  // a link less evenly with flows from other hosts.
  void set_wall_clock_offset(Duration offset);

  // An engine may do both. They throw std::invalid_argument where the options or the address make no sense.
  void listen(const Options& options);
  ConnectionId connect(Time now, const sockaddr_storage& remote, const Options& options);

  // Takes whatever the socket gave, and overwrites it.
  void receive(Time now, const Datagrams& datagrams);
  // Runs the timers, and puts up to `max_count` datagrams into `buffer`. What the socket refuses can be
  // dropped. Throws std::invalid_argument if the buffer is below 1200 bytes or an Options::max_packet_size.
  std::optional<Datagrams> transmit(Time now, std::span<std::byte> buffer, std::size_t max_count = 1);
  // When there is more to do, pacing included: it may have passed, and is Time::max() for never.
  Time deadline() const;
  std::optional<Event> poll_event();

  // These do as their namesakes in Stream and Connection.
  StreamId open_stream(ConnectionId connection);
  Result read(StreamId stream, std::span<std::byte> buffer);
  Result write(StreamId stream, std::span<const std::byte> data);
  void finish(StreamId stream);
  void reset(StreamId stream);
  // Each stream needs this in the end, or it keeps its place among the peer's Options::max_streams.
  void close(StreamId stream);

  // Closes in good order, once the peer has acknowledged everything.
  void close(ConnectionId connection);
  void abort(ConnectionId connection, std::string_view reason = {});
  // Frees a connection and its streams, which stay readable until then. One that is open is aborted.
  void release(ConnectionId connection);

  std::error_code error(ConnectionId connection) const;
  // After Kind::kClosed: whether the peer has acknowledged every byte of the streams that were neither reset
  // by this end nor stopped by the peer.
  bool delivered_all(ConnectionId connection) const;
  std::string close_reason(ConnectionId connection) const;
  sockaddr_storage remote_address(ConnectionId connection) const;
  std::optional<PublicKey> peer_key(ConnectionId connection) const;
  Statistics statistics(Time now, ConnectionId connection) const;
  void set_controller(Time now, ConnectionId connection, ControllerFactory factory);
  void set_max_rate(ConnectionId connection, Rate rate);

 private:
  std::unique_ptr<engine::Switchboard> switchboard_;
};

}  // namespace haul
