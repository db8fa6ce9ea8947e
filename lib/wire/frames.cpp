#include "wire/frames.hpp"

#include <algorithm>

namespace haul::wire {
namespace {

constexpr std::uint8_t kPadding = 0x00;
constexpr std::uint8_t kPing = 0x01;
constexpr std::uint8_t kAck = 0x04;
constexpr std::uint8_t kAckHasEcn = 0x01;
constexpr std::uint8_t kAckHasFeedback = 0x02;
constexpr std::uint8_t kStream = 0x08;
constexpr std::uint8_t kStreamIsLast = 0x01;
constexpr std::uint8_t kStreamHasLength = 0x02;
constexpr std::uint8_t kFlagBits = 0x03;
constexpr std::uint8_t kSignal = 0x10;
constexpr std::uint8_t kPathChallenge = 0x14;
constexpr std::uint8_t kPathResponse = 0x15;
constexpr std::uint8_t kClose = 0x16;

// 35 years: sums of a few, in nanoseconds, do not overflow.
constexpr std::uint64_t kMaxMicroseconds = (std::uint64_t{1} << 50) - 1;

Duration read_microseconds(Reader& in) {
  const std::uint64_t count = in.varint();
  if (count <= kMaxMicroseconds) return std::chrono::microseconds(count);
  in.fail();
  return {};
}

bool has_stream(Signal::Kind kind) { return kind != Signal::Kind::kStreamLimit; }
bool has_limit(Signal::Kind kind) {
  return kind == Signal::Kind::kCredit || kind == Signal::Kind::kStreamLimit;
}

Ack read_ack(Reader& in, std::uint8_t type, std::vector<Range>& ranges) {
  Ack ack{.delay = read_microseconds(in), .received_at = read_microseconds(in)};
  const std::size_t count = in.fixed<std::uint8_t>() + std::size_t{1};
  ranges.clear();
  for (std::uint64_t lowest = 0; ranges.size() < count && in.ok();) {
    const std::uint64_t begin = lowest + in.varint();
    ranges.push_back({begin, begin + in.varint() + 1});
    lowest = ranges.back().end + 1;
    if (lowest > kMaxVarint) in.fail();
  }
  ack.ranges = ranges;
  if ((type & kAckHasEcn) != 0) ack.ecn = {in.varint(), in.varint()};
  if ((type & kAckHasFeedback) != 0) ack.feedback = read_feedback_fields(in);
  return ack;
}

StreamData read_stream_data(Reader& in, std::uint8_t type) {
  return {.stream = in.varint(),
          .offset = in.varint(),
          .last = (type & kStreamIsLast) != 0,
          .data = (type & kStreamHasLength) != 0 ? in.bytes(in.varint()) : in.rest()};
}

Signal read_signal(Reader& in, Signal::Kind kind) {
  return {kind, has_stream(kind) ? in.varint() : 0, has_limit(kind) ? in.varint() : 0};
}

Close read_close(Reader& in) {
  const auto kind = in.fixed<std::uint8_t>();
  const Bytes reason = in.bytes(in.varint());
  if (reason.size() > kMaxReasonSize) in.fail();
  const bool known = kind <= static_cast<std::uint8_t>(Close::Kind::kViolation);
  return {known ? static_cast<Close::Kind>(kind) : Close::Kind::kAborted, reason};
}

}  // namespace

Frame read_frame(Reader& in, std::vector<Range>& ranges) {
  const auto type = in.fixed<std::uint8_t>();
  switch (type & ~kFlagBits) {
    case kStream: return read_stream_data(in, type);
    case kAck: return read_ack(in, type, ranges);
    case kSignal: return read_signal(in, static_cast<Signal::Kind>(type));
    default: break;
  }
  switch (type) {
    case kPadding: in.rest(); return Padding{};
    case kPing: return Ping{};
    case kPathChallenge: return PathChallenge{in.fixed<std::uint64_t>()};
    case kPathResponse: return PathResponse{in.fixed<std::uint64_t>()};
    case kClose: return read_close(in);
    default: in.fail(); return Padding{};
  }
}

void write_stream_header(Writer& out, std::uint64_t stream, std::uint64_t offset, bool last) {
  out.fixed<std::uint8_t>(kStream | (last ? kStreamIsLast : 0));
  out.varint(stream);
  out.varint(offset);
}

void write_frame(Writer& out, Padding) { std::ranges::fill(out.reserve(out.room()), kPadding); }

void write_frame(Writer& out, Ping) { out.fixed(kPing); }

void write_frame(Writer& out, const Ack& ack) {
  const bool has_ecn = ack.ecn != EcnCounts{};
  out.fixed<std::uint8_t>(kAck | (has_ecn ? kAckHasEcn : 0) | (ack.feedback ? kAckHasFeedback : 0));
  out.varint(ack.delay / 1us);
  out.varint(ack.received_at / 1us);
  out.fixed<std::uint8_t>(ack.ranges.size() - 1);
  std::uint64_t lowest = 0;
  for (const Range& range : ack.ranges) {
    out.varint(range.begin - lowest);
    out.varint(range.size() - 1);
    lowest = range.end + 1;
  }
  if (has_ecn) {
    out.varint(ack.ecn.capable);
    out.varint(ack.ecn.congested);
  }
  if (ack.feedback) write_feedback_fields(out, *ack.feedback);
}

void write_frame(Writer& out, const Signal& signal) {
  out.fixed(static_cast<std::uint8_t>(signal.kind));
  if (has_stream(signal.kind)) out.varint(signal.stream);
  if (has_limit(signal.kind)) out.varint(signal.limit);
}

void write_frame(Writer& out, PathChallenge challenge) {
  out.fixed(kPathChallenge);
  out.fixed(challenge.token);
}

void write_frame(Writer& out, PathResponse response) {
  out.fixed(kPathResponse);
  out.fixed(response.token);
}

void write_frame(Writer& out, const Close& close) {
  out.fixed(kClose);
  out.fixed(static_cast<std::uint8_t>(close.kind));
  out.varint(close.reason.size());
  out.bytes(close.reason);
}

}  // namespace haul::wire
