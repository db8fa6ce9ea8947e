// One connection, without I/O. Its driver feeds it datagrams and timeouts, and after each of those, or any
// call on a stream, drains poll_event(), calls transmit() until it gives nothing, and sleeps until
// deadline().
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/datagram.hpp"
#include "core/environment.hpp"
#include "core/events.hpp"
#include "haul/error.hpp"
#include "haul/options.hpp"
#include "wire/header.hpp"

namespace haul::core {

class Connection {
 public:
  // A client. Throws std::invalid_argument where the options make no sense.
  Connection(Time now, const Route& route, const Options& options, const Environment& environment = {});
  ~Connection();

  // Decrypts in place. Anything may be passed: what is not for this connection is dropped.
  void receive(Time now, const Datagrams& datagrams);
  // Fills the start of `buffer` with up to `max_count` datagrams. It must have room for one of
  // Options::max_packet_size. A datagram that the system refuses can simply be dropped.
  Datagrams transmit(Time now, MutableBytes buffer, std::size_t max_count);
  // When on_timeout() and then transmit() are due, pacing included. Calling them early is harmless.
  Time deadline() const;
  void on_timeout(Time now);
  std::optional<Event> poll_event();

  // Never fails: past the peer's limit on streams, the new one waits its turn. The peer learns of a stream
  // with its first byte or its end.
  StreamId open_stream();
  std::optional<StreamId> accept_stream();
  IoResult write(StreamId stream, Bytes data);
  // What arrived in order stays readable after the connection has closed.
  IoResult read(StreamId stream, MutableBytes buffer);
  // Ends this direction after what was written.
  void finish(StreamId stream);
  // Ends this direction at once, even after finish().
  void reset(StreamId stream);
  // The application is done with the stream: finishes it, discards what is unread and tells the peer to
  // stop. Each stream holds its place in the peer's allowance until it is released.
  void release(StreamId stream);

  // Finishes all streams, waits until the peer has acknowledged them, and then closes with Error::kClosed.
  void close();
  // Closes at once. The peer gets Error::kAbortedByPeer and up to 400 bytes of the reason.
  void abort(std::string_view reason);
  // Set with Event::Kind::kClosed. The driver still transmits after that event, to tell the peer.
  std::error_code error() const;
  // The peer's words, unchecked, or the rule that was broken.
  const std::string& close_reason() const;
  // Closed, and the peer has acknowledged every byte that was written and not reset or stopped.
  bool delivered_all() const;
  // Closed, and no longer answering a peer that missed the news: the driver can forget it.
  bool finished() const;

  // Starts afresh under another controller.
  void set_controller(Time now, ControllerFactory factory);
  void set_max_rate(Rate rate);

  // What the peer's packets carry in their header.
  wire::ConnectionId id() const;
  const Route& route() const;
  const std::optional<PublicKey>& peer_key() const;
  Statistics statistics(Time now) const;
};

}  // namespace haul::core
