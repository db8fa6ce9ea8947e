// From what is due to batches of sealed packets.
#include <cstring>

#include "core/caller.hpp"
#include "core/connection.hpp"

namespace haul::core {
namespace {

// The most that one GSO send takes.
constexpr std::size_t kMaxBatchBytes = 65507;
// A connection that sends less gains nothing from larger packets.
constexpr std::uint64_t kPacketsBeforeMtuProbes = 8;
// A frame's header and some data.
constexpr std::size_t kSmallestRoomForData = wire::kMaxStreamHeaderSize + 16;
constexpr unsigned kMaxTailCopies = 4;
// The chance that is left of losing every copy of some packet in the tail.
constexpr double kTailRisk = 0.02;

MutableBytes frame_area(MutableBytes packet, const wire::Header& header) {
  return packet.subspan(header.size(), packet.size() - header.size() - crypto::kTagSize);
}

Datagrams single(MutableBytes buffer, std::size_t size, const Route& route) {
  return {.bytes = buffer.first(size), .segment_size = size, .route = route};
}

}  // namespace

// For packets that are not sent again.
template <typename WriteFrames>
std::size_t Connection::write_plain(MutableBytes packet, WriteFrames write_frames) {
  wire::Writer frames(frame_area(packet, {}));
  write_frames(frames);
  return protection_->seal(packet, {}, frames.written());
}

Datagrams Connection::transmit(Time now, MutableBytes buffer, std::size_t max_count) {
  advance(now);
  close_if_delivered();
  if (ending_.has_ended()) {
    const auto close = ending_.take_farewell();
    if (!close) return {};
    const std::size_t room = std::min(mtu_.size(), kBasePacketSize) - route().remote.header_size();
    return single(buffer,
                  write_plain(buffer.first(room),
                              [&](wire::Writer& out) {
                                if (!received_.empty())
                                  received_.write_ack(out, now_, out.room() - close->reason.size() - 4);
                                write_frame(out, *close);
                              }),
                  route());
  }
  if (caller_) return single(buffer, caller_->transmit(now_, buffer), route());
  if (!established_ || max_count == 0) return {};

  if (const auto challenge = path_.take_challenge()) {
    const auto write_challenge = [&](wire::Writer& out) {
      write_frame(out, wire::PathChallenge{challenge->token});
    };
    return single(buffer, write_plain(buffer, write_challenge), challenge->route);
  }
  const std::uint64_t allowance = ping_due_ ? 0 : data_allowance();
  if (const std::size_t size = allowance > 0 ? write_mtu_probe(buffer) : 0)
    return single(buffer, size, route());
  return transmit_batch(buffer, max_count, allowance);
}

std::uint64_t Connection::data_allowance() {
  const std::uint64_t probes = std::exchange(data_probe_due_, false) ? 1 : 0;
  if (!streams_.has_data() || !path_.is_proven()) {
    congestion_.wait_for(
        now_, streams_.waits_for_peer() ? Congestion::Wait::kPeer : Congestion::Wait::kApplication);
    return 0;
  }
  if (sent_.is_full()) {
    congestion_.wait_for(now_, Congestion::Wait::kWindow);
    return probes;
  }
  const std::uint64_t allowance = congestion_.allowance(now_, sent_.in_flight(), mtu_.size());
  if (allowance > 0 && sent_.in_flight() >= peer_socket_.flight_limit()) {
    congestion_.wait_for(now_, Congestion::Wait::kPeer);
    return probes;
  }
  return std::max(probes, allowance);
}

Datagrams Connection::transmit_batch(MutableBytes buffer, std::size_t max_count, std::uint64_t allowance) {
  const std::size_t full = mtu_.size() - route().remote.header_size();
  const std::size_t room = std::max<std::size_t>(1, std::min(buffer.size(), kMaxBatchBytes) / full);
  const std::size_t limit = std::min({max_count, room, std::max<std::size_t>(allowance, 1)});
  const std::uint64_t in_flight = sent_.in_flight();
  const std::uint8_t ack_exponent =
      allowance > 0 ? congestion_.ack_exponent(in_flight / mtu_.size() + limit) : 0;

  std::size_t size = 0;
  for (std::size_t count = 0; count < limit && size == count * full; ++count)
    size += write_packet(buffer.subspan(size, full), allowance > 0, ack_exponent);
  streams_.next_turn();

  Datagrams batch{.bytes = buffer.first(size), .segment_size = std::min(size, full), .route = route()};
  if (sent_.in_flight() > in_flight) {
    batch.ecn = congestion_.ecn();
    congestion_.on_sent(now_, sent_.in_flight() - in_flight);
  }
  return batch;
}

// Only stream data waits for the controller: the other frames are few and small, and both ends' progress
// hangs on them.
std::size_t Connection::write_packet(MutableBytes packet, bool with_data, std::uint8_t ack_exponent) {
  with_data = with_data && streams_.has_data();
  wire::Header header{.has_feedback = with_data && congestion_.control().wants_feedback};
  wire::Writer frames(frame_area(packet, header));
  SentPacket record{.number = protection_->next_number()};

  const bool pinged = std::exchange(ping_due_, false);
  if (pinged) write_frame(frames, wire::Ping{});
  if (path_.has_response()) write_frame(frames, wire::PathResponse{path_.take_response()});
  const bool sending_anyway = with_data || frames.size() > 0 || streams_.has_signals();
  if (received_.has_news() && (sending_anyway || now_ >= received_.ack_deadline()))
    received_.write_ack(frames, now_, std::min<std::size_t>(frames.room(), kBasePacketSize) * 3 / 4);
  record.has_signals = streams_.has_signals() && streams_.write_signals(frames, record.number);

  std::size_t size = 0;
  if (with_data && frames.room() >= kSmallestRoomForData) {
    header.ack_exponent = ack_exponent;
    size = seal_with_data(packet, header, frames, record);
  } else if (frames.size() > 0) {
    size = protection_->seal(packet, header, frames.written());
  }
  if (pinged || record.has_signals || !record.positions.empty()) record_sent(record, size);
  return size;
}

std::size_t Connection::seal_with_data(MutableBytes packet, wire::Header header, wire::Writer& frames,
                                       SentPacket& record) {
  const Streams::Piece piece = streams_.take(frames.room());
  if (piece.in_tail) streams_.echo(piece, tail_copies() - 1);
  record.stream = piece.stream;
  record.positions = piece.positions;
  if (!streams_.has_data()) header.ack_exponent = 0;

  const MutableBytes data = frames.size() == 0 ? piece.buffer->view(piece.bytes) : MutableBytes();
  if (data.empty()) {
    write_stream_header(frames, piece.stream, piece.bytes.begin, piece.last());
    piece.buffer->read(piece.bytes.begin, frames.reserve(piece.bytes.size()));
    return protection_->seal(packet, header, frames.written());
  }
  // The frame's header borrows the bytes before the data, so the cipher reads straight from the buffer.
  std::array<std::uint8_t, StreamBuffer::kHeadroom> borrowed;
  std::memcpy(borrowed.data(), data.data() - borrowed.size(), borrowed.size());
  const std::size_t header_size = wire::stream_header_size(piece.stream, piece.bytes.begin);
  const MutableBytes frame(data.data() - header_size, header_size + data.size());
  wire::Writer frame_header(frame);
  write_stream_header(frame_header, piece.stream, piece.bytes.begin, piece.last());
  const std::size_t size = protection_->seal(packet, header, frame);
  std::memcpy(data.data() - borrowed.size(), borrowed.data(), borrowed.size());
  return size;
}

std::size_t Connection::write_mtu_probe(MutableBytes packet) {
  const auto probe = sent_.sent_count() >= kPacketsBeforeMtuProbes ? mtu_.take_probe(now_) : std::nullopt;
  if (!probe) return 0;
  const SentPacket record{.number = protection_->next_number(), .is_mtu_probe = true};
  const std::size_t size =
      write_plain(packet.first(*probe - route().remote.header_size()), [](wire::Writer& out) {
        write_frame(out, wire::Ping{});
        write_frame(out, wire::Padding{});
      });
  record_sent(record, size);
  return size;
}

void Connection::record_sent(SentPacket record, std::size_t datagram_size) {
  record.sent_at = now_;
  record.size = static_cast<std::uint32_t>(datagram_size) + route().remote.header_size();
  sent_.add(record);
  trace(PacketTrace::Kind::kSent, record.number, record.size);
}

unsigned Connection::tail_copies() const {
  const auto lost = static_cast<double>(sent_.lost_count());
  const double loss = lost / (static_cast<double>(sent_.acked_count()) + lost + 1);
  const double packets = static_cast<double>(sent_.in_flight()) / mtu_.size();
  unsigned copies = 1;
  double risk = (packets * loss + 1) * loss;
  for (; risk > kTailRisk && copies < kMaxTailCopies; ++copies) risk *= loss;
  return copies;
}

}  // namespace haul::core
