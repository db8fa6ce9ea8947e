// What a data packet holds behind its cipher. See docs/protocol.md.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "base/range_set.hpp"
#include "wire/header.hpp"

namespace haul::wire {

constexpr std::size_t kMaxAckRanges = 256;
constexpr std::size_t kMaxReasonSize = 400;

struct Padding {};
struct Ping {};

struct EcnCounts {
  std::uint64_t capable = 0;
  std::uint64_t congested = 0;
  friend bool operator==(const EcnCounts&, const EcnCounts&) = default;
};

// Both times are of the highest packet received that asked for an ACK, in whole microseconds.
struct Ack {
  std::span<const Range> ranges;  // at least one; ascending, and not touching
  Duration delay{};
  Duration received_at{};
  EcnCounts ecn;
  std::optional<RouterFeedback> feedback;
};

struct StreamData {
  std::uint64_t stream = 0;
  std::uint64_t offset = 0;
  bool last = false;
  Bytes data;
};

// The frames besides StreamData that are sent again when lost.
struct Signal {
  enum class Kind : std::uint8_t { kCredit = 0x10, kReset = 0x11, kStop = 0x12, kStreamLimit = 0x13 };
  Kind kind = Kind::kCredit;
  std::uint64_t stream = 0;  // not in kStreamLimit
  std::uint64_t limit = 0;   // kCredit and kStreamLimit
};

struct PathChallenge {
  std::uint64_t token = 0;
};
struct PathResponse {
  std::uint64_t token = 0;
};

struct Close {
  enum class Kind : std::uint8_t { kOrderly = 0, kAborted = 1, kViolation = 2 };
  Kind kind = Kind::kOrderly;
  Bytes reason;
};

using Frame = std::variant<Padding, Ping, Ack, StreamData, Signal, PathChallenge, PathResponse, Close>;

// Clears in.ok() where the frame is malformed or unknown. An ACK's ranges are kept in `ranges`.
Frame read_frame(Reader& in, std::vector<Range>& ranges);

// The most that each frame takes, for the caller's check of the room.
constexpr std::size_t kMaxAckSizeWithoutRanges = 3 + 5 * kMaxVarintSize + kFeedbackSize;
constexpr std::size_t kMaxSignalSize = 1 + 2 * kMaxVarintSize;
constexpr std::size_t kMaxStreamHeaderSize = 1 + 2 * kMaxVarintSize;

constexpr std::size_t stream_header_size(std::uint64_t stream, std::uint64_t offset) {
  return 1 + varint_size(stream) + varint_size(offset);
}
// For a frame whose data runs to the end of the packet. The data is left to the caller.
void write_stream_header(Writer& out, std::uint64_t stream, std::uint64_t offset, bool last);

void write_frame(Writer& out, Padding);  // fills all the room
void write_frame(Writer& out, Ping);
void write_frame(Writer& out, const Ack& ack);
void write_frame(Writer& out, const Signal& signal);
void write_frame(Writer& out, PathChallenge challenge);
void write_frame(Writer& out, PathResponse response);
void write_frame(Writer& out, const Close& close);

}  // namespace haul::wire
