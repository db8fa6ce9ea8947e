#include "wire/header.hpp"

#include <algorithm>
#include <cmath>

namespace haul::wire {
namespace {

constexpr std::uint8_t kReservedBits = 0x30;
constexpr std::uint8_t kFeedbackBit = 0x08;

// Keeps a router from writing into other protocols' datagrams.
constexpr std::uint32_t kFeedbackMagic = 0x6e6d6b63;
constexpr Duration kIntervalUnit = 100us;
constexpr double kLossUnit = 0x1p-24;
constexpr double kMinLoss = -127;

}  // namespace

std::optional<Header> read_header(Bytes datagram) {
  if (datagram.size() < kHeaderSize || datagram[0] != kVersionByte) return std::nullopt;
  Reader in(datagram.subspan(1));
  const auto flags = in.fixed<std::uint8_t>();
  const Header header{.type = static_cast<PacketType>(flags >> kTypeShift),
                      .has_feedback = (flags & kFeedbackBit) != 0,
                      .ack_exponent = static_cast<std::uint8_t>(flags & kMaxAckExponent),
                      .connection = in.fixed<ConnectionId>(),
                      .number = in.fixed<std::uint32_t>()};
  if ((flags & kReservedBits) != 0 || datagram.size() < header.size()) return std::nullopt;
  if (header.type != PacketType::kData && (header.has_feedback || header.ack_exponent != 0))
    return std::nullopt;
  return header;
}

void write_header(Writer& out, const Header& header) {
  out.fixed(kVersionByte);
  out.fixed<std::uint8_t>(static_cast<int>(header.type) << kTypeShift |
                          (header.has_feedback ? kFeedbackBit : 0) | header.ack_exponent);
  out.fixed(header.connection);
  out.fixed(header.number);
  if (!header.has_feedback) return;
  out.fixed(kFeedbackMagic);
  write_feedback_fields(out, {});
}

std::uint64_t expand_packet_number(std::uint32_t truncated, std::uint64_t expected) {
  const auto distance = static_cast<std::int32_t>(truncated - static_cast<std::uint32_t>(expected));
  const std::int64_t nearest = static_cast<std::int64_t>(expected) + distance;
  return nearest < 0 ? truncated : nearest;
}

std::optional<RouterFeedback> read_feedback(Bytes datagram) {
  const auto header = read_header(datagram);
  if (!header || !header->has_feedback) return std::nullopt;
  Reader in(datagram.subspan(kHeaderSize));
  if (in.fixed<std::uint32_t>() != kFeedbackMagic) return std::nullopt;
  return read_feedback_fields(in);
}

void stamp_feedback(MutableBytes datagram, const RouterFeedback& feedback) {
  Writer out(datagram.subspan(kHeaderSize + sizeof(kFeedbackMagic)));
  write_feedback_fields(out, feedback);
}

RouterFeedback read_feedback_fields(Reader& in) {
  return {
      .router = in.fixed<std::uint32_t>(),
      .interval = in.fixed<std::uint16_t>(),
      .interval_length = in.fixed<std::uint16_t>() * kIntervalUnit,
      .loss = std::clamp(static_cast<std::int32_t>(in.fixed<std::uint32_t>()) * kLossUnit, kMinLoss, 1.0)};
}

void write_feedback_fields(Writer& out, const RouterFeedback& feedback) {
  out.fixed(feedback.router);
  out.fixed(feedback.interval);
  out.fixed<std::uint16_t>(std::clamp<std::int64_t>(feedback.interval_length / kIntervalUnit, 0, 0xffff));
  out.fixed<std::uint32_t>(std::lround(std::clamp(feedback.loss, kMinLoss, 1.0) / kLossUnit));
}

}  // namespace haul::wire
