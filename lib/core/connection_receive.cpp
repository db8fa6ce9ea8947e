// From datagrams to frames, and from frames to the parts that they concern.
#include "core/caller.hpp"
#include "core/connection.hpp"

namespace haul::core {
namespace {

// A listener's first guess at the round trip includes any repeats of the handshake.
constexpr Duration kLongestGuess = 1s;

}  // namespace

// Passes packets' fates on. Runs of acked data are joined, so a stream works once per ACK, not per packet.
class Connection::Settlement final : public SentPackets::Observer {
 public:
  explicit Settlement(Connection& connection) : connection_(connection) {}

  void on_acked(const SentPacket& packet) override {
    connection_.trace(PacketTrace::Kind::kAcked, packet.number, packet.size);
    connection_.mtu_.on_acked(packet);
    if (packet.has_signals) connection_.streams_.on_signals_acked(packet.number);
    if (packet.stream == stream_ && packet.positions.begin == acked_.end) {
      acked_.end = packet.positions.end;
    } else {
      flush();
      stream_ = packet.stream;
      acked_ = packet.positions;
    }
  }

  void on_lost(const SentPacket& packet) override {
    flush();
    connection_.trace(PacketTrace::Kind::kLost, packet.number, packet.size);
    connection_.mtu_.on_lost(connection_.now_, packet);
    if (packet.has_signals) connection_.streams_.on_signals_lost(packet.number);
    if (!packet.positions.empty()) connection_.streams_.on_lost(packet.stream, packet.positions);
  }

  void flush() {
    if (!acked_.empty()) connection_.streams_.on_acked(stream_, acked_);
    acked_ = {};
  }

 private:
  Connection& connection_;
  StreamId stream_ = 0;
  Range acked_;
};

// Applies one packet's frames.
class Connection::Dispatch {
 public:
  Dispatch(Connection& connection, Time arrived) : connection_(connection), arrived_(arrived) {}

  void run(Bytes frames) {
    for (wire::Reader in(frames); !in.empty() && verdict.accepted && verdict.violation == nullptr;) {
      const wire::Frame frame = read_frame(in, connection_.ack_ranges_);
      if (in.ok()) {
        std::visit(*this, frame);
      } else {
        verdict.violation = "a malformed frame";
      }
    }
  }

  void operator()(wire::Padding) {}
  void operator()(wire::Ping) {
    asks_for_ack = true;
    connection_.received_.report_everything();
  }
  void operator()(const wire::Ack& ack) { verdict.violation = connection_.on_ack(arrived_, ack); }
  void operator()(const wire::StreamData& data) {
    asks_for_ack = true;
    connection_.data_heard_at_ = connection_.now_;
    verdict = connection_.streams_.on_frame(data);
  }
  void operator()(const wire::Signal& signal) {
    asks_for_ack = true;
    verdict = connection_.streams_.on_frame(signal);
  }
  void operator()(wire::PathChallenge challenge) { connection_.path_.on_challenge(challenge.token); }
  void operator()(wire::PathResponse response) {
    if (connection_.path_.on_response(response.token))
      connection_.start_on_new_path(connection_.sent_.rtt().smoothed());
  }
  void operator()(const wire::Close& close) {
    using Kind = wire::Close::Kind;
    const Error error = close.kind == Kind::kOrderly   ? Error::kClosedByPeer
                        : close.kind == Kind::kAborted ? Error::kAbortedByPeer
                                                       : Error::kProtocolViolation;
    connection_.end(error, std::string(close.reason.begin(), close.reason.end()), std::nullopt);
    verdict.accepted = false;
  }

  Streams::Verdict verdict;
  bool asks_for_ack = false;

 private:
  Connection& connection_;
  Time arrived_;
};

void Connection::receive(Time now, const Datagrams& datagrams) {
  advance(now);
  tune_streams();
  for (std::size_t i = 0, count = datagrams.count(); i < count; ++i)
    receive_packet(now, datagrams[i], datagrams);
  close_if_delivered();
}

void Connection::receive_packet(Time arrived, MutableBytes packet, const Datagrams& batch) {
  const auto header = wire::read_header(packet);
  if (!header || header->connection != id_) return;
  if (protection_) {
    if (header->type == wire::PacketType::kData) receive_data_packet(arrived, packet, *header, batch);
    return;
  }
  if (ending_.has_ended()) return;
  if (const auto agreement = caller_->receive(arrived, *header, packet)) {
    adopt(*agreement);
    establish(std::exchange(caller_, nullptr)->rtt());
    // The listener waits for proof that this end is live.
    connected_unreported_ = ping_due_ = true;
  }
}

void Connection::receive_data_packet(Time arrived, MutableBytes packet, const wire::Header& header,
                                     const Datagrams& batch) {
  const std::uint64_t number = wire::expand_packet_number(header.number, received_.next_expected());
  const Bytes frames = received_.is_duplicate(number) ? Bytes() : protection_->open(packet, header, number);
  if (frames.empty()) {
    ++rejected_;
    if (protection_->is_worn_out())
      end(Error::kProtocolViolation, "too many forged packets", wire::Close::Kind::kViolation);
    return;
  }
  if (ending_.has_ended()) return ending_.on_peer_unaware();
  if (!established_) establish(std::min(arrived - heard_at_, kLongestGuess));
  heard_at_ = now_;
  trace(PacketTrace::Kind::kReceived, number, packet.size() + batch.route.remote.header_size());

  const bool newest = number >= received_.next_expected();
  if (newest) path_.on_packet(now_, batch.route, sent_.rtt().smoothed() / 2, environment_.entropy);
  Dispatch dispatch(*this, arrived);
  dispatch.run(frames);
  if (dispatch.verdict.violation != nullptr)
    return end(Error::kProtocolViolation, dispatch.verdict.violation, wire::Close::Kind::kViolation);
  if (!dispatch.verdict.accepted) return;

  received_.add({number, arrived, batch.ecn, dispatch.asks_for_ack, header.ack_exponent});
  if (!newest || !dispatch.asks_for_ack) return;
  more_expected_ = header.ack_exponent > 0 || packet.size() >= wire::kMinPacketSize;
  if (const auto feedback = header.has_feedback ? wire::read_feedback(packet) : std::nullopt)
    if (feedback->router != 0) received_.set_feedback(*feedback);
}

const char* Connection::on_ack(Time arrived, const wire::Ack& ack) {
  if (ack.ranges.back().end > protection_->next_number()) return "an ACK for a packet that was never sent";
  Settlement settlement(*this);
  SentPackets::Report report = sent_.on_ack(arrived, ack, settlement);
  settlement.flush();
  if (report.event.sample) peer_socket_.on_sample(report.event.sample->delivery_rate, sent_.rtt());
  if (report.event.sample && ack.feedback && ack.feedback->router != 0) report.event.feedback = ack.feedback;
  tell_controller(report, ack.ecn);
  return nullptr;
}

void Connection::on_loss_timeout() {
  Settlement settlement(*this);
  SentPackets::Report report = sent_.on_loss_timeout(now_, settlement);
  tell_controller(report, {});
}

void Connection::tell_controller(SentPackets::Report& report, wire::EcnCounts ecn) {
  AckEvent& event = report.event;
  if (event.acked_packets + event.lost_packets + event.recovered_packets == 0) return;
  event.now = now_;
  event.packet_size = mtu_.size();
  event.next_packet = protection_->next_number();
  event.in_flight = sent_.in_flight();
  event.smoothed_rtt = sent_.rtt().smoothed();
  event.min_rtt = sent_.rtt().min();
  congestion_.on_report(report, ecn);
}

}  // namespace haul::core
