// Whole IP packets: what a link must know of them, and their checksums.
#pragma once

#include <optional>

#include "router/packet.hpp"

namespace haul::router {

constexpr std::uint8_t kTcp = 6;
constexpr std::uint8_t kUdp = 17;

struct IpLayout {
  bool is_v6 = false;
  std::uint8_t protocol = 0;
  // Offsets. Both are zero unless the packet is TCP or UDP, and no fragment.
  std::size_t transport = 0;
  std::size_t payload = 0;

  std::size_t checksum() const { return transport + (protocol == kTcp ? 16 : 6); }
};

// Empty unless the bytes start with an IP header.
std::optional<IpLayout> layout_of(Bytes ip);

// A partial checksum covers the pseudo-header alone. The kernel finishes it only where it must.
enum class Checksum { kComplete, kPartial };

// Reads the flow, class and ECN field. It uses the tag.
Packet packet_from_ip(std::vector<std::uint8_t> ip, Checksum checksum, bool haul_is_responsive);
// Writes a link's ECN mark into the header, and makes the checksums allow for it and for new feedback.
// A checksum that was wrong stays wrong.
void settle(Packet& packet);
bool has_partial_checksum(const Packet& packet);

std::uint16_t word_at(Bytes bytes, std::size_t offset);
void set_word(MutableBytes bytes, std::size_t offset, std::size_t value);
// In ones' complement, as RFC 1071 has it.
std::uint16_t sum_of(Bytes bytes);
std::uint16_t sum_after_change(std::uint16_t sum, std::uint16_t before, std::uint16_t after);

}  // namespace haul::router
