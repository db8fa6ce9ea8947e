// A connection's start, timers and end.
#include "core/connection.hpp"

#include "core/caller.hpp"

namespace haul::core {
namespace {

// Shorter pauses are as likely the hosts' schedulers as the path.
constexpr Duration kShortestSilence = 200ms;
constexpr unsigned kProbesBeforeSilence = 3;

}  // namespace

Connection::Connection(Time now, const Route& route, const Options& options, const Environment& environment,
                       bool is_client)
    : options_(options),
      environment_(environment),
      now_(now),
      path_(route),
      mtu_(options.max_packet_size),
      received_(now),
      congestion_(now, options.max_rate),
      streams_(is_client, options, environment.keeps_stream_bytes),
      heard_at_(now) {}

Connection::Connection(Time now, const Route& route, const Options& options, const Environment& environment)
    : Connection(now, route, options, environment, true) {
  check_client_options(options);
  id_ = crypto::draw<wire::ConnectionId>(environment.entropy);
  caller_ =
      std::make_unique<Caller>(now, options, id_, mtu_.size() - route.remote.header_size(), environment);
}

Connection::Connection(Time now, const Route& route, const Options& options, const Environment& environment,
                       const Agreement& agreement)
    : Connection(now, route, options, environment, false) {
  adopt(agreement);
}

Connection::~Connection() = default;

void Connection::adopt(const Agreement& agreement) {
  id_ = agreement.id;
  cipher_ = agreement.cipher;
  peer_key_ = agreement.peer_key;
  protection_.emplace(agreement, environment_);
  mtu_ = MtuDiscovery(std::min(options_.max_packet_size, agreement.peer.max_packet_size));
  peer_socket_ = PeerSocket(agreement.peer.socket_room);
  streams_.on_frame(
      wire::Signal{.kind = wire::Signal::Kind::kStreamLimit, .limit = agreement.peer.stream_limit});
}

void Connection::establish(Duration rtt) {
  established_ = true;
  heard_at_ = now_;
  start_on_new_path(rtt);
}

void Connection::start_on_new_path(Duration rtt) {
  sent_.start_on_new_path(rtt, protection_->next_number());
  mtu_.restart();
  start_controller();
}

void Connection::start_controller() {
  congestion_.start(options_.controller,
                    {.now = now_,
                     .rtt = sent_.rtt().min(),
                     .packet_size = mtu_.size(),
                     .seed = crypto::draw<std::uint64_t>(environment_.entropy),
                     .wall_clock = now_.time_since_epoch() + environment_.wall_clock_offset});
  tune_streams();
}

void Connection::tune_streams() {
  const std::uint64_t window = std::min(congestion_.control().window, peer_socket_.flight_limit());
  streams_.tune(now_, sent_.rtt().smoothed(), window, crowd_);
}

void Connection::set_controller(Time now, ControllerFactory factory) {
  advance(now);
  options_.controller = std::move(factory);
  if (established_) start_controller();
}

Time Connection::deadline() const {
  if (ending_.has_ended()) return ending_.deadline();
  if (caller_) return caller_->deadline();
  return std::min({idle_deadline(), keepalive_deadline(), sent_.loss_deadline(), sent_.probe_deadline(),
                   received_.ack_deadline(), congestion_.deadline()});
}

// A peer that talks and never acknowledges times out too, unless it sends data: it must be getting this end's
// ACKs then, and its own few can all be lost to a queue that its data keeps full.
Time Connection::idle_deadline() const {
  return std::min(heard_at_, std::max(sent_.waiting_since(), data_heard_at_)) +
         std::max(options_.idle_timeout, 3 * sent_.rtt().probe_timeout());
}

// A run of packets that breaks off may mean that a NAT moved this end, which only a packet from here mends.
// On a route that is in doubt, the keepalive's ACK prompts a repeat of the challenge.
Time Connection::keepalive_deadline() const {
  if (sent_.waiting_since() != kNever) return kNever;
  const Duration usual = options_.idle_timeout / 4;
  const Duration early = std::max(2 * sent_.rtt().probe_timeout(), kShortestSilence);
  return heard_at_ + (more_expected_ || !path_.is_proven() ? std::min(usual, early) : usual);
}

void Connection::on_timeout(Time now) {
  advance(now);
  if (ending_.has_ended()) return ending_.on_timeout(now_);
  if (caller_) {
    if (const std::error_code error = caller_->failure(now_)) end(error, {}, std::nullopt);
    return;
  }
  if (now_ >= idle_deadline()) return end(Error::kTimedOut, {}, std::nullopt);
  if (now_ >= sent_.loss_deadline()) on_loss_timeout();
  if (now_ >= sent_.probe_deadline()) on_probe_timeout();
  if (now_ >= keepalive_deadline()) {
    if (!std::exchange(more_expected_, false)) {
      sent_.shrink();
      received_.shrink();
    }
    ping_due_ = true;
  }
}

// A small packet, which gets through even where the MTU has shrunk, and one with the oldest content.
void Connection::on_probe_timeout() {
  ping_due_ = data_probe_due_ = true;
  if (const SentPacket* oldest = sent_.oldest_with_content()) {
    if (!oldest->positions.empty()) streams_.on_lost(oldest->stream, oldest->positions);
    streams_.on_signals_lost(oldest->number);
  }
  if (sent_.on_probe_timeout(now_) >= kProbesBeforeSilence &&
      now_ - sent_.waiting_since() >= kShortestSilence)
    congestion_.on_silence(now_, sent_.waiting_since());
}

std::optional<Event> Connection::poll_event() {
  if (std::exchange(connected_unreported_, false)) return Event{Event::Kind::kConnected};
  if (ending_.is_reported()) return std::nullopt;
  if (const auto event = streams_.poll_event()) return event;
  if (ending_.take_report()) return Event{Event::Kind::kClosed};
  return std::nullopt;
}

IoResult Connection::write(StreamId stream, Bytes data) {
  return ending_.has_ended() ? IoResult{.error = error()} : streams_.write(stream, data);
}

IoResult Connection::read(StreamId stream, MutableBytes buffer) {
  IoResult result = streams_.read(stream, buffer);
  if (result.bytes == 0 && !result.end && !result.error && !buffer.empty()) result.error = error();
  return result;
}

void Connection::close() {
  if (ending_.has_ended()) return;
  close_wanted_ = true;
  streams_.finish_all();
  close_if_delivered();
}

void Connection::close_if_delivered() {
  if (close_wanted_ && streams_.all_acked()) end(Error::kClosed, {}, wire::Close::Kind::kOrderly);
}

void Connection::abort(std::string_view reason) { end(Error::kClosed, reason, wire::Close::Kind::kAborted); }

void Connection::end(std::error_code error, std::string_view reason,
                     std::optional<wire::Close::Kind> farewell) {
  if (ending_.has_ended()) return;
  delivered_all_ = streams_.all_bytes_acked();
  ending_.end(error, reason);
  if (farewell && established_)
    ending_.tell_peer(*farewell, now_ + std::max(3 * sent_.rtt().probe_timeout(), kShortestSilence));
}

Statistics Connection::statistics(Time now) const {
  Statistics statistics{.cipher = cipher_,
                        .packet_size = mtu_.size(),
                        .packet_size_settled = mtu_.settled(),
                        .rtt = sent_.rtt().smoothed(),
                        .min_rtt = sent_.rtt().min(),
                        .in_flight = sent_.in_flight(),
                        .packets_sent = sent_.sent_count(),
                        .packets_acked = sent_.acked_count(),
                        .packets_lost = sent_.lost_count(),
                        .packets_received = received_.count(),
                        .packets_reordered = received_.reordered(),
                        .packets_rejected = rejected_,
                        .key_updates = protection_ ? protection_->key_updates() : 0,
                        .address_changes = path_.changes()};
  congestion_.describe(now, statistics);
  streams_.describe(statistics);
  return statistics;
}

}  // namespace haul::core
