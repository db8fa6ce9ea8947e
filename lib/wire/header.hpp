// The clear start of every packet, and the feedback header that routers write. See docs/protocol.md.
#pragma once

#include <cstdint>
#include <optional>

#include "base/units.hpp"
#include "haul/controller.hpp"
#include "wire/codec.hpp"

namespace haul::wire {

using ConnectionId = std::uint32_t;

// The high half marks haul; the low half is the version.
constexpr std::uint8_t kVersionByte = 0xb1;
constexpr int kTypeShift = 6;  // in the second byte
constexpr std::size_t kConnectionIdOffset = 2;
constexpr std::size_t kHeaderSize = 10;
constexpr std::size_t kFeedbackSize = 16;
constexpr std::uint8_t kMaxAckExponent = 7;

enum class PacketType : std::uint8_t { kData = 0, kHello = 1, kWelcome = 2, kRefusal = 3 };

struct Header {
  PacketType type = PacketType::kData;
  bool has_feedback = false;
  std::uint8_t ack_exponent = 0;  // asks for an ACK per 2^n packets
  ConnectionId connection = 0;    // chosen by the packet's receiver; in a hello, by its sender
  std::uint32_t number = 0;       // the packet number's low half; in a handshake, the attempt

  std::size_t size() const { return kHeaderSize + (has_feedback ? kFeedbackSize : 0); }
};

// Empty unless the datagram starts as a packet of this version does.
std::optional<Header> read_header(Bytes datagram);
// With a blank feedback header where one is asked for.
void write_header(Writer& out, const Header& header);

// The full packet number that is nearest to `expected`.
std::uint64_t expand_packet_number(std::uint32_t truncated, std::uint64_t expected);

// Empty unless the datagram is a haul packet with a feedback header. A blank one has router 0.
std::optional<RouterFeedback> read_feedback(Bytes datagram);
// For a datagram that read_feedback() accepts. Changes only the kFeedbackSize bytes at kHeaderSize.
void stamp_feedback(MutableBytes datagram, const RouterFeedback& feedback);

// The fields alone, as an ACK echoes them.
RouterFeedback read_feedback_fields(Reader& in);
void write_feedback_fields(Writer& out, const RouterFeedback& feedback);

}  // namespace haul::wire
