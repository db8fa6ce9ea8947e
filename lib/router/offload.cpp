#include "router/offload.hpp"

#include <algorithm>
#include <array>

namespace haul::router {
namespace {

constexpr std::size_t kMaxSegments = 64;
constexpr std::size_t kMaxJoinedSize = 65535;
constexpr std::size_t kMaxHeaders = 128;

// In the IPv4 header.
constexpr std::size_t kLengthAt = 2;
constexpr std::size_t kIdAt = 4;
constexpr std::size_t kChecksumAt = 10;
// In the IPv6 and the UDP header alike.
constexpr std::size_t kInnerLengthAt = 4;
// In the TCP header.
constexpr std::size_t kSequenceAt = 4;
constexpr std::size_t kFlagsAt = 13;
constexpr std::uint8_t kFin = 0x01;
constexpr std::uint8_t kPush = 0x08;
constexpr std::uint8_t kAck = 0x10;
constexpr std::uint8_t kEcnEcho = 0x40;
constexpr std::uint8_t kWindowReduced = 0x80;

std::uint32_t sequence_of(Bytes ip, const IpLayout& layout) {
  const std::size_t at = layout.transport + kSequenceAt;
  return std::uint32_t{word_at(ip, at)} << 16 | word_at(ip, at + 2);
}

void set_sequence(MutableBytes ip, const IpLayout& layout, std::uint32_t sequence) {
  set_word(ip, layout.transport + kSequenceAt, sequence >> 16);
  set_word(ip, layout.transport + kSequenceAt + 2, sequence);
}

// Rewrites the headers of a packet of `before` bytes for one of `after`.
void resize_headers(MutableBytes ip, const IpLayout& layout, std::size_t before, std::size_t after) {
  if (layout.is_v6) {
    set_word(ip, kInnerLengthAt, after - 40);
  } else {
    set_word(ip, kLengthAt, after);
    set_word(ip, kChecksumAt, 0);
    set_word(ip, kChecksumAt, ~sum_of(ip.first(layout.transport)));
  }
  if (layout.protocol == kUdp) set_word(ip, layout.transport + kInnerLengthAt, after - layout.transport);
  set_word(
      ip, layout.checksum(),
      sum_after_change(word_at(ip, layout.checksum()), before - layout.transport, after - layout.transport));
}

// The headers, less the fields in which the segments of one packet differ.
std::array<std::uint8_t, kMaxHeaders> shared_headers(Bytes ip, const IpLayout& layout) {
  std::array<std::uint8_t, kMaxHeaders> headers{};
  std::copy_n(ip.begin(), layout.payload, headers.begin());
  if (layout.is_v6) {
    set_word(headers, kInnerLengthAt, 0);
  } else {
    for (const std::size_t at : {kLengthAt, kIdAt, kChecksumAt}) set_word(headers, at, 0);
  }
  set_word(headers, layout.checksum(), 0);
  if (layout.protocol == kUdp) {
    set_word(headers, layout.transport + kInnerLengthAt, 0);
  } else {
    set_sequence(headers, layout, 0);
    headers[layout.transport + kFlagsAt] &= ~kPush;
  }
  return headers;
}

bool continues_tcp(Bytes previous, Bytes next, const IpLayout& layout) {
  const auto advance = static_cast<std::uint32_t>(previous.size() - layout.payload);
  return (previous[layout.transport + kFlagsAt] & ~kEcnEcho) == kAck &&
         sequence_of(next, layout) == sequence_of(previous, layout) + advance;
}

}  // namespace

std::vector<std::vector<std::uint8_t>> split(Bytes ip, const IpLayout& layout, std::size_t segment_size) {
  std::vector<std::vector<std::uint8_t>> segments;
  const Bytes payload = ip.subspan(layout.payload);
  segments.reserve(payload.size() / segment_size + 1);
  for (std::size_t offset = 0; offset < payload.size(); offset += segment_size) {
    const Bytes part = payload.subspan(offset, std::min(segment_size, payload.size() - offset));
    std::vector<std::uint8_t>& segment = segments.emplace_back();
    segment.reserve(layout.payload + part.size());
    segment.insert(segment.end(), ip.begin(), payload.begin());
    segment.insert(segment.end(), part.begin(), part.end());
    if (!layout.is_v6) set_word(segment, kIdAt, word_at(ip, kIdAt) + offset / segment_size);
    resize_headers(segment, layout, ip.size(), segment.size());
    if (layout.protocol != kTcp) continue;
    set_sequence(segment, layout, sequence_of(ip, layout) + offset);
    if (offset > 0) segment[layout.transport + kFlagsAt] &= ~kWindowReduced;
    if (offset + part.size() < payload.size()) segment[layout.transport + kFlagsAt] &= ~(kFin | kPush);
  }
  return segments;
}

std::size_t joinable(std::span<const Packet> packets, const IpLayout& layout) {
  const Bytes first = packets[0].bytes;
  if (!has_partial_checksum(packets[0]) || layout.payload > kMaxHeaders) return 1;
  const auto headers = shared_headers(first, layout);
  std::size_t size = first.size();
  std::size_t count = 1;
  for (; count < std::min(packets.size(), kMaxSegments); ++count) {
    const Bytes previous = packets[count - 1].bytes;
    const Bytes next = packets[count].bytes;
    if (previous.size() != first.size() || next.size() > first.size() || next.size() <= layout.payload) break;
    if (!has_partial_checksum(packets[count]) || shared_headers(next, layout) != headers) break;
    if (layout.protocol == kTcp && !continues_tcp(previous, next, layout)) break;
    size += next.size() - layout.payload;
    if (size > kMaxJoinedSize) break;
  }
  return count;
}

void join_headers(std::span<Packet> run, const IpLayout& layout) {
  const MutableBytes first = run[0].bytes;
  std::size_t size = layout.payload;
  for (const Packet& packet : run) size += packet.bytes.size() - layout.payload;
  resize_headers(first, layout, first.size(), size);
  const std::size_t flags = layout.transport + kFlagsAt;
  if (layout.protocol == kTcp) first[flags] = run.back().bytes[flags];
}

}  // namespace haul::router
