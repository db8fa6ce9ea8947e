// One connection, without I/O. Its driver feeds it datagrams and timeouts, and after each of those, or any
// call on a stream, drains poll_event(), calls transmit() until it gives nothing, and sleeps until
// deadline().
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "core/congestion.hpp"
#include "core/ending.hpp"
#include "core/mtu_discovery.hpp"
#include "core/path.hpp"
#include "core/peer_socket.hpp"
#include "core/protection.hpp"
#include "core/received_packets.hpp"
#include "core/streams.hpp"

namespace haul::core {

class Caller;

class Connection {
 public:
  // A client. Throws std::invalid_argument where the options make no sense.
  Connection(Time now, const Route& route, const Options& options, const Environment& environment = {});
  // For an Acceptor. It sends nothing until an authentic packet has come.
  Connection(Time now, const Route& route, const Options& options, const Environment& environment,
             const Agreement& agreement);
  ~Connection();

  // Decrypts in place. Anything may be passed: what is not for this connection is dropped. `now` is when
  // the datagrams arrived, which may be before the time of the last call.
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
  StreamId open_stream() { return streams_.open(); }
  std::optional<StreamId> accept_stream() { return streams_.accept(); }
  IoResult write(StreamId stream, Bytes data);
  // What arrived in order stays readable after the connection has closed.
  IoResult read(StreamId stream, MutableBytes buffer);
  // Ends this direction after what was written.
  void finish(StreamId stream) { streams_.finish(stream); }
  // Ends this direction at once, even after finish().
  void reset(StreamId stream) { streams_.reset(stream); }
  // The application is done with the stream: finishes it, discards what is unread and tells the peer to
  // stop. Each stream holds its place in the peer's allowance until it is released.
  void release(StreamId stream) { streams_.release(stream); }

  // Finishes all streams, waits until the peer has acknowledged them, and then closes with Error::kClosed.
  void close();
  // Closes at once. The peer gets Error::kAbortedByPeer and up to 400 bytes of the reason.
  void abort(std::string_view reason);
  // Set with Event::Kind::kClosed. The driver still transmits after that event, to tell the peer.
  std::error_code error() const { return ending_.error(); }
  // The peer's words, unchecked, or the rule that was broken.
  const std::string& close_reason() const { return ending_.reason(); }
  // Closed, and the peer has acknowledged every byte that was written and not reset or stopped.
  bool delivered_all() const { return ending_.has_ended() && delivered_all_; }
  // Closed, and no longer answering a peer that missed the news: the driver can forget it.
  bool finished() const { return ending_.is_over(); }

  // Starts afresh under another controller.
  void set_controller(Time now, ControllerFactory factory);
  void set_max_rate(Rate rate) { congestion_.set_max_rate(now_, rate); }
  // How many connections take turns at the driver just now. The more, the less each buffers ahead.
  void set_crowd(std::size_t connections) { crowd_ = std::max<std::size_t>(connections, 1); }

  // For an Acceptor: stream data waits until the peer has answered a challenge.
  void doubt_route() { path_.doubt(); }

  // What the peer's packets carry in their header.
  wire::ConnectionId id() const { return id_; }
  // The handshake is over and the peer has proved that it is live. It stays so after the close.
  bool established() const { return established_; }
  const Route& route() const { return path_.route(); }
  const std::optional<PublicKey>& peer_key() const { return peer_key_; }
  Statistics statistics(Time now) const;

 private:
  class Settlement;
  class Dispatch;

  // connection.cpp: the start, the timers and the end.
  Connection(Time now, const Route& route, const Options& options, const Environment& environment,
             bool is_client);
  Time advance(Time now) { return now_ = std::max(now_, now); }
  void adopt(const Agreement& agreement);
  void establish(Duration rtt);
  void start_on_new_path(Duration rtt);
  void start_controller();
  void tune_streams();
  Time idle_deadline() const;
  Time keepalive_deadline() const;
  void on_probe_timeout();
  void close_if_delivered();
  void end(std::error_code error, std::string_view reason, std::optional<wire::Close::Kind> farewell);
  void trace(PacketTrace::Kind kind, std::uint64_t packet, std::size_t size) const {
    if (options_.trace) options_.trace({kind, now_, packet, static_cast<std::uint32_t>(size)});
  }

  // connection_receive.cpp
  void receive_packet(Time arrived, MutableBytes packet, const Datagrams& batch);
  void receive_data_packet(Time arrived, MutableBytes packet, const wire::Header& header,
                           const Datagrams& batch);
  const char* on_ack(Time arrived, const wire::Ack& ack);
  void on_loss_timeout();
  void tell_controller(SentPackets::Report& report, wire::EcnCounts ecn);

  // connection_transmit.cpp. Each write gives a packet's size, or 0 where it has nothing to send.
  std::uint64_t data_allowance();
  Datagrams transmit_batch(MutableBytes buffer, std::size_t max_count, std::uint64_t allowance);
  std::size_t write_packet(MutableBytes packet, bool with_data, std::uint8_t ack_exponent);
  std::size_t seal_with_data(MutableBytes packet, wire::Header header, wire::Writer& frames,
                             SentPacket& record);
  template <typename WriteFrames>
  std::size_t write_plain(MutableBytes packet, WriteFrames write_frames);
  std::size_t write_mtu_probe(MutableBytes packet);
  void record_sent(SentPacket record, std::size_t datagram_size);
  unsigned tail_copies() const;

  Options options_;
  Environment environment_;
  Time now_;
  wire::ConnectionId id_ = 0;
  Cipher cipher_ = Cipher::kChaCha20Poly1305;
  std::optional<PublicKey> peer_key_;

  std::unique_ptr<Caller> caller_;        // a client's, until the welcome
  std::optional<Protection> protection_;  // from the welcome on
  Path path_;
  MtuDiscovery mtu_;
  ReceivedPackets received_;
  SentPackets sent_;
  Congestion congestion_;
  PeerSocket peer_socket_;
  Streams streams_;
  Ending ending_;

  bool established_ = false;
  bool connected_unreported_ = false;
  bool close_wanted_ = false;
  bool delivered_all_ = false;
  bool ping_due_ = false;
  bool data_probe_due_ = false;
  bool more_expected_ = false;  // the peer's last packet was one of a run
  Time heard_at_;
  Time data_heard_at_;
  std::uint64_t rejected_ = 0;
  std::size_t crowd_ = 1;
  std::vector<Range> ack_ranges_;
};

}  // namespace haul::core
