#include "router/ip_packet.hpp"

#include "wire/header.hpp"

namespace haul::router {
namespace {

constexpr std::size_t kV4HeaderSize = 20;
constexpr std::size_t kV6HeaderSize = 40;
constexpr std::size_t kV4ChecksumAt = 10;

// A tag holds one of these, and with the second, what the feedback header summed to on arrival.
constexpr std::uint32_t kPartialChecksum = 1U << 16;
constexpr std::uint32_t kChecksumCoversFeedback = 1U << 17;

std::uint16_t folded(std::uint64_t sum) {
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return sum;
}

// Hop-by-hop options, routing and destination options.
bool is_skippable_extension(std::uint8_t protocol) {
  return protocol == 0 || protocol == 43 || protocol == 60;
}

IpLayout with_transport(IpLayout layout, Bytes ip, std::size_t offset) {
  std::size_t header = 0;
  if (layout.protocol == kUdp) header = 8;
  if (layout.protocol == kTcp && offset + 20 <= ip.size() && ip[offset + 12] >> 4 >= 5) {
    header = 4 * (ip[offset + 12] >> 4);
  }
  if (header == 0 || offset + header > ip.size()) return layout;
  layout.transport = offset;
  layout.payload = offset + header;
  return layout;
}

// FNV-1a over the addresses, the protocol and the ports.
std::uint32_t flow_of(Bytes ip, const IpLayout& layout) {
  std::uint32_t hash = 0x811c9dc5U ^ layout.protocol;
  const Bytes ports = ip.subspan(layout.transport, layout.transport == 0 ? 0 : 4);
  for (const Bytes part : {layout.is_v6 ? ip.subspan(8, 32) : ip.subspan(12, 8), ports}) {
    for (const std::uint8_t byte : part) hash = (hash ^ byte) * 0x01000193U;
  }
  return hash;
}

int ecn_shift(const IpLayout& layout) { return layout.is_v6 ? 4 : 0; }

std::uint16_t feedback_sum(Packet& packet) {
  return sum_of(packet.udp_payload().subspan(wire::kHeaderSize, wire::kFeedbackSize));
}

// RFC 1624. To UDP, zero would mean no checksum, so it takes its other form.
void update_checksum(MutableBytes ip, std::size_t at, std::uint16_t before, std::uint16_t after) {
  if (before == after) return;
  const std::uint16_t checksum = ~sum_after_change(~word_at(ip, at), before, after);
  set_word(ip, at, checksum == 0 ? 0xffff : checksum);
}

}  // namespace

std::optional<IpLayout> layout_of(Bytes ip) {
  if (ip.size() >= kV4HeaderSize && ip[0] >> 4 == 4 && (ip[0] & 0xf) >= 5) {
    const IpLayout layout{.protocol = ip[9]};
    const bool is_fragment = (word_at(ip, 6) & 0x3fff) != 0;
    return is_fragment ? layout : with_transport(layout, ip, 4 * (ip[0] & 0xf));
  }
  if (ip.size() < kV6HeaderSize || ip[0] >> 4 != 6) return std::nullopt;
  IpLayout layout{.is_v6 = true, .protocol = ip[6]};
  std::size_t offset = kV6HeaderSize;
  for (; is_skippable_extension(layout.protocol) && offset + 8 <= ip.size();
       offset += 8 * (ip[offset + 1] + 1)) {
    layout.protocol = ip[offset];
  }
  return with_transport(layout, ip, offset);
}

Packet packet_from_ip(std::vector<std::uint8_t> ip, Checksum checksum, bool haul_is_responsive) {
  Packet packet{.bytes = std::move(ip), .payload = Packet::kNotUdp, .responsive = false};
  packet.size = packet.bytes.size();
  const auto layout = layout_of(packet.bytes);
  if (!layout) return packet;
  if (layout->protocol == kUdp && layout->transport != 0) packet.payload = layout->payload;
  packet.flow = flow_of(packet.bytes, *layout);
  packet.ecn = static_cast<Ecn>(packet.bytes[1] >> ecn_shift(*layout) & 3);
  packet.responsive =
      layout->protocol == kTcp || (haul_is_responsive && wire::read_header(packet.udp_payload()));
  if (checksum == Checksum::kPartial) {
    packet.tag = kPartialChecksum;
  } else if (wire::read_feedback(packet.udp_payload()) && word_at(packet.bytes, layout->checksum()) != 0) {
    packet.tag = kChecksumCoversFeedback | feedback_sum(packet);
  }
  return packet;
}

void settle(Packet& packet) {
  const MutableBytes ip = packet.bytes;
  if ((packet.tag & kChecksumCoversFeedback) != 0) {
    update_checksum(ip, packet.payload - 2, static_cast<std::uint16_t>(packet.tag), feedback_sum(packet));
  }
  if (packet.ecn != Ecn::kCongested) return;
  const auto layout = layout_of(ip);
  if (!layout) return;
  const std::uint16_t before = word_at(ip, 0);
  ip[1] |= static_cast<int>(Ecn::kCongested) << ecn_shift(*layout);
  if (!layout->is_v6) update_checksum(ip, kV4ChecksumAt, before, word_at(ip, 0));
}

bool has_partial_checksum(const Packet& packet) { return packet.tag == kPartialChecksum; }

std::uint16_t word_at(Bytes bytes, std::size_t offset) { return bytes[offset] << 8 | bytes[offset + 1]; }

void set_word(MutableBytes bytes, std::size_t offset, std::size_t value) {
  bytes[offset] = static_cast<std::uint8_t>(value >> 8);
  bytes[offset + 1] = static_cast<std::uint8_t>(value);
}

std::uint16_t sum_of(Bytes bytes) {
  std::uint64_t sum = bytes.size() % 2 == 0 ? 0 : bytes.back() << 8;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) sum += word_at(bytes, i);
  return folded(sum);
}

std::uint16_t sum_after_change(std::uint16_t sum, std::uint16_t before, std::uint16_t after) {
  return folded(std::uint64_t{sum} + static_cast<std::uint16_t>(~before) + after);
}

}  // namespace haul::router
