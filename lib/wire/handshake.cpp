#include "wire/handshake.hpp"

#include <algorithm>
#include <utility>

namespace haul::wire {
namespace {

enum Tag : std::uint8_t { kEnd, kConnection, kCiphers, kPacketSize, kStreamLimit, kApplication, kSocketRoom };

void write_number(Writer& out, Tag tag, std::uint64_t value) {
  out.varint(tag);
  out.varint(varint_size(value));
  out.varint(value);
}

}  // namespace

void write_parameters(Writer& out, const Parameters& parameters) {
  write_number(out, kConnection, parameters.connection);
  write_number(out, kCiphers, parameters.ciphers);
  write_number(out, kPacketSize, parameters.max_packet_size);
  write_number(out, kStreamLimit, parameters.stream_limit);
  out.varint(kApplication);
  out.varint(parameters.application.size());
  std::ranges::copy(parameters.application, out.reserve(parameters.application.size()).begin());
  if (parameters.socket_room != 0) write_number(out, kSocketRoom, parameters.socket_room);
}

std::optional<Parameters> read_parameters(Bytes payload) {
  Parameters parameters;
  std::optional<std::uint64_t> connection;
  for (Reader in(payload); !in.empty();) {
    const std::uint64_t tag = in.varint();
    if (tag == kEnd && in.ok()) break;
    const Bytes bytes = in.bytes(in.varint());
    Reader value(bytes);
    switch (tag) {
      case kConnection: connection = value.varint(); break;
      case kCiphers: parameters.ciphers = value.varint(); break;
      case kPacketSize:
        parameters.max_packet_size = std::min<std::uint64_t>(value.varint(), kMaxPacketSize);
        break;
      case kStreamLimit: parameters.stream_limit = value.varint(); break;
      case kApplication: parameters.application.assign(bytes.begin(), bytes.end()); break;
      case kSocketRoom: parameters.socket_room = value.varint(); break;
      default: break;  // a later release's
    }
    if (!in.ok() || !value.ok()) return std::nullopt;
  }
  if (!connection || !std::in_range<ConnectionId>(*connection)) return std::nullopt;
  parameters.connection = static_cast<ConnectionId>(*connection);
  if (parameters.max_packet_size < kMinPacketSize || parameters.application.size() > kMaxApplicationSize)
    return std::nullopt;
  return parameters;
}

bool is_hello(Bytes datagram) {
  return datagram.size() >= kMinHelloSize && datagram[0] >> 4 == kVersionByte >> 4 &&
         datagram[1] >> kTypeShift == static_cast<int>(PacketType::kHello);
}

void write_refusal(Writer& out, Bytes hello, Refusal reason) {
  out.fixed(hello[0]);
  out.fixed<std::uint8_t>(static_cast<int>(PacketType::kRefusal) << kTypeShift);
  out.bytes(hello.subspan(kConnectionIdOffset, kHeaderSize - kConnectionIdOffset));
  out.fixed(static_cast<std::uint8_t>(reason));
}

}  // namespace haul::wire
