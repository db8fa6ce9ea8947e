// The application's side of the streams, and their lifetimes.
#include "core/streams.hpp"

#include <algorithm>
#include <utility>

#include "haul/error.hpp"

namespace haul::core {
namespace {

// Credit beyond the path's needs, so that neither a ramp nor a reader's pause of some milliseconds stalls.
constexpr std::uint64_t kCreditSlack = 16_MiB;
// Unsent bytes: enough to bridge the application's turn, few enough to stay in the cache.
constexpr std::uint64_t kMinUnsent = 128_KiB;
constexpr std::uint64_t kMaxUnsent = 640_KiB;
constexpr std::uint64_t kUnsentInACrowd = 64_KiB;  // one batch

}  // namespace

Streams::Streams(bool is_client, const Options& options, bool keeps_bytes)
    : parity_(is_client ? 0 : 1),
      peer_limit_(options.max_streams),
      keeps_bytes_(keeps_bytes),
      memory_limit_(options.memory_limit),
      unsent_limit_(kMinUnsent) {}

void Streams::tune(Time now, Duration rtt, std::uint64_t window, std::size_t crowd) {
  now_ = now;
  rtt_ = rtt;
  unsent_limit_ = std::max(2 * std::clamp(window, kMinUnsent / 2, kMaxUnsent / 2) / crowd, kUnsentInACrowd);
}

StreamId Streams::open() {
  const StreamId id = 2 * local_opened_++ + parity_;
  create(id);
  return id;
}

void Streams::create(StreamId id) {
  Stream& stream = streams_[id];
  stream.id = id;
  if (!keeps_bytes_) {
    stream.in.buffer().keep_nothing();
    stream.out.buffer().keep_nothing();
  }
  if (finishing_) finish(id);
}

std::optional<StreamId> Streams::accept() {
  if (peer_accepted_ == peer_opened_) return std::nullopt;
  return 2 * peer_accepted_++ + (1 - parity_);
}

Streams::Stream* Streams::find(StreamId id) {
  if (recent_ != nullptr && recent_->id == id) return recent_;
  const auto found = streams_.find(id);
  return found == streams_.end() ? nullptr : recent_ = &found->second;
}

std::uint64_t Streams::write_room(const Stream& stream) const {
  const auto left = [](std::uint64_t limit, std::uint64_t used) { return limit - std::min(limit, used); };
  const std::uint64_t shared = std::min(left(memory_limit_, send_memory_), kMaxUnsent);
  return std::min(left(unsent_limit_, stream.out.unsent()),
                  left(kInitialCredit, stream.out.buffered()) + shared);
}

IoResult Streams::write(StreamId id, Bytes data) {
  Stream* const stream = find(id);
  if (stream != nullptr && stream->stopped_by_peer) return {.error = Error::kStreamStopped};
  if (stream == nullptr || stream->out.finished() || stream->out.abandoned())
    return {.error = Error::kStreamClosed};
  const std::size_t count = std::min<std::uint64_t>(data.size(), write_room(*stream));
  stream->writer_waits = count < data.size();
  const Change change(*this, *stream);
  stream->out.write(data.first(count));
  schedule(*stream);
  return {.bytes = count};
}

IoResult Streams::read(StreamId id, MutableBytes buffer) {
  Stream* const stream = find(id);
  if (stream == nullptr || stream->released) return {.error = Error::kStreamClosed};
  if (stream->in.abandoned()) return {.error = Error::kStreamReset};
  if (stream->in.at_end()) return {.end = true};
  std::size_t count = 0;
  {
    const Change change(*this, *stream);
    count = stream->in.read(buffer);
  }
  stream->reader_waits = count == 0;
  raise_credit(*stream);
  return {.bytes = count};
}

void Streams::raise_credit(Stream& stream) {
  const ReceiveStream::Allowance allowance{
      .now = now_,
      .rtt = rtt_,
      .slack = std::min(kCreditSlack, memory_limit_ / 4 / streams_.size()),
      .spare = memory_limit_ - std::min(memory_limit_, receive_memory_)};
  const Change change(*this, stream);
  if (stream.in.raise_credit(allowance)) signals_.queue({Signals::Kind::kCredit, stream.id});
}

void Streams::finish(StreamId id) {
  Stream* const stream = find(id);
  if (stream == nullptr || stream->out.abandoned()) return;
  const Change change(*this, *stream);
  stream->out.finish();
  schedule(*stream);
  wake_writer(*stream);
}

void Streams::finish_all() {
  finishing_ = true;
  for (const auto& entry : streams_) finish(entry.first);
}

void Streams::reset(StreamId id) {
  Stream* const stream = find(id);
  if (stream == nullptr || stream->out.abandoned()) return;
  const Change change(*this, *stream);
  stream->out.abandon();
  stream->reset_unacked = true;
  if (is_known_to_peer(id)) signals_.queue({Signals::Kind::kReset, id});
  wake_writer(*stream);
}

void Streams::release(StreamId id) {
  Stream* const stream = find(id);
  if (stream == nullptr || std::exchange(stream->released, true)) return;
  stream->reader_waits = stream->writer_waits = false;
  finish(id);
  stream->stop_unacked = !stream->in.complete() && !stream->in.abandoned();
  if (stream->stop_unacked && is_known_to_peer(id)) signals_.queue({Signals::Kind::kStop, id});
  {
    const Change change(*this, *stream);
    stream->in.abandon();
  }
  remove_if_done(*stream);
}

void Streams::remove_if_done(Stream& stream) {
  if (!stream.released || !stream.settled() || stream.stop_unacked) return;
  if (!is_local(stream.id)) {
    ++peer_limit_;
    signals_.queue({Signals::Kind::kStreamLimit});
  }
  recent_ = nullptr;
  streams_.erase(StreamId{stream.id});
}

void Streams::wake_reader(Stream& stream) {
  if (!stream.reader_waits || !(stream.in.readable() || stream.in.abandoned())) return;
  stream.reader_waits = false;
  events_.push_back({Event::Kind::kReadable, stream.id});
}

void Streams::wake_writer(Stream& stream) {
  if (!stream.writer_waits) return;
  const bool ended = stream.out.finished() || stream.out.abandoned();
  if (!ended && write_room(stream) < std::min(unsent_limit_ / 2, kInitialCredit / 2)) return;
  stream.writer_waits = false;
  events_.push_back({Event::Kind::kWritable, stream.id});
}

bool Streams::all_bytes_acked() const {
  return std::ranges::all_of(streams_, [](const auto& entry) { return entry.second.out.buffered() == 0; });
}

std::optional<Event> Streams::poll_event() {
  if (events_.empty()) return std::nullopt;
  return events_.pop_front();
}

void Streams::describe(Statistics& statistics) const {
  statistics.bytes_sent = bytes_sent_;
  statistics.bytes_acked = bytes_acked_;
  statistics.bytes_received = bytes_received_;
}

}  // namespace haul::core
