// The network's side of the streams: frames in, frames out, and their fates.
#include "core/streams.hpp"

namespace haul::core {

using Kind = Signals::Kind;

const char* Streams::admit(StreamId id) {
  if (is_local(id))
    return id / 2 < std::min(local_opened_, local_limit_) ? nullptr
                                                          : "a frame for a stream that was not opened";
  if (id / 2 >= peer_limit_) return "more streams than allowed";
  if (id / 2 < peer_opened_) return nullptr;
  while (peer_opened_ <= id / 2) create(2 * peer_opened_++ + (1 - parity_));
  events_.push_back({Event::Kind::kStreamOpened});
  return nullptr;
}

Streams::Verdict Streams::on_frame(const wire::StreamData& frame) {
  if (const char* violation = admit(frame.stream)) return {.violation = violation};
  Stream* const stream = find(frame.stream);
  if (stream == nullptr) return {};
  if (const char* violation = stream->in.check(frame)) return {.violation = violation};
  const bool out_of_order = stream->in.is_out_of_order(frame);
  if (out_of_order && gaps_ >= kMaxGaps) return {.accepted = false};
  {
    const Change change(*this, *stream);
    bytes_received_ += stream->in.add(frame);
  }
  // Data in order leads to a read, which sees to the credit.
  if (out_of_order) raise_credit(*stream);
  wake_reader(*stream);
  return {};
}

Streams::Verdict Streams::on_frame(const wire::Signal& signal) {
  if (signal.kind == Kind::kStreamLimit) {
    raise_local_limit(signal.limit);
    return {};
  }
  if (const char* violation = admit(signal.stream)) return {.violation = violation};
  Stream* const stream = find(signal.stream);
  if (stream == nullptr) return {};
  {
    const Change change(*this, *stream);
    if (signal.kind == Kind::kCredit) {
      stream->out.raise_credit(signal.limit);
      schedule(*stream);
    } else if (signal.kind == Kind::kReset) {
      stream->in.abandon();
      wake_reader(*stream);
    } else if (!stream->out.abandoned()) {
      stream->stopped_by_peer = true;
      stream->out.abandon();
      wake_writer(*stream);
    }
  }
  remove_if_done(*stream);
  return {};
}

void Streams::raise_local_limit(std::uint64_t limit) {
  std::uint64_t index = local_limit_;
  local_limit_ = std::max(local_limit_, limit);
  for (; index < std::min(local_limit_, local_opened_); ++index) {
    Stream* const stream = find(2 * index + parity_);
    schedule(*stream);
    if (stream->reset_unacked) signals_.queue({Kind::kReset, stream->id});
    if (stream->stop_unacked) signals_.queue({Kind::kStop, stream->id});
  }
}

void Streams::schedule(Stream& stream) {
  if (stream.in_turns || !stream.out.has_data() || !is_known_to_peer(stream.id)) return;
  stream.in_turns = true;
  turns_.push_back(stream.id);
}

bool Streams::has_data() {
  for (; !turns_.empty(); turns_.pop_front()) {
    Stream* const stream = find(turns_.front());
    if (stream == nullptr) continue;
    if (stream->out.has_data()) return true;
    stream->in_turns = false;
  }
  return false;
}

Streams::Piece Streams::take(std::size_t room) {
  Stream& stream = *find(turns_.front());
  const std::uint64_t sent_before = stream.out.bytes_sent();
  const bool is_echo = stream.out.has_only_echoes();
  const Range positions =
      stream.out.take(room - wire::stream_header_size(stream.id, stream.out.next_position()));
  const std::uint64_t fresh = stream.out.bytes_sent() - sent_before;
  bytes_sent_ += fresh;
  unsent_ -= fresh;
  wake_writer(stream);
  return {stream.id, positions, stream.out.bytes_of(positions), &stream.out.buffer(),
          stream.out.sent_its_end() && !is_echo};
}

void Streams::next_turn() {
  if (turns_.size() > 1) turns_.push_back(turns_.pop_front());
}

void Streams::on_acked(StreamId id, Range positions) {
  Stream* const stream = find(id);
  if (stream == nullptr) return;
  {
    const Change change(*this, *stream);
    const std::uint64_t acked_before = stream->out.bytes_acked();
    stream->out.on_acked(positions);
    bytes_acked_ += stream->out.bytes_acked() - acked_before;
  }
  wake_writer(*stream);
  remove_if_done(*stream);
}

void Streams::on_lost(StreamId id, Range positions) {
  Stream* const stream = find(id);
  if (stream == nullptr) return;
  stream->out.on_lost(positions);
  schedule(*stream);
}

bool Streams::write_signals(wire::Writer& out, std::uint64_t packet) {
  const std::size_t size_before = out.size();
  while (signals_.any_due() && out.room() >= wire::kMaxSignalSize) {
    const Signals::Subject subject = signals_.take();
    const Stream* const stream = find(subject.stream);
    const bool of_connection = subject.kind == Kind::kStreamLimit;
    if (!of_connection && stream == nullptr) continue;
    write_frame(
        out, wire::Signal{subject.kind, subject.stream, of_connection ? peer_limit_ : stream->in.credit()});
    signals_.on_sent(packet, subject);
  }
  return out.size() > size_before;
}

void Streams::on_signals_acked(std::uint64_t packet) {
  for (const Signals::Subject& subject : signals_.settle(packet)) {
    Stream* const stream = find(subject.stream);
    if (stream == nullptr || (subject.kind != Kind::kReset && subject.kind != Kind::kStop)) continue;
    {
      const Change change(*this, *stream);
      (subject.kind == Kind::kReset ? stream->reset_unacked : stream->stop_unacked) = false;
    }
    remove_if_done(*stream);
  }
}

void Streams::on_signals_lost(std::uint64_t packet) {
  for (const Signals::Subject& subject : signals_.settle(packet)) signals_.queue(subject);
}

}  // namespace haul::core
