// The largest packet that a path carries, found by probing as in RFC 8899. Sizes include the IP header.
#pragma once

#include "core/sent_packets.hpp"

namespace haul::core {

// Every path is taken to carry this much; the hello proves it.
constexpr std::uint32_t kBasePacketSize = 1200;

class MtuDiscovery {
 public:
  explicit MtuDiscovery(std::uint32_t ceiling = kBasePacketSize);

  std::uint32_t size() const { return size_; }
  bool settled() const { return size_ + 1 >= too_large_; }

  // The size of the probe to send now, if one is due.
  std::optional<std::uint32_t> take_probe(Time now);
  void on_acked(const SentPacket& packet) {
    if (packet.is_mtu_probe) on_probe_acked(packet.size);
    if (packet.size >= smallest_lost_ && packet.number >= first_suspect_) clear_suspicion();
    if (packet.size >= size_) first_suspect_ = std::max(first_suspect_, packet.number);
  }
  void on_lost(Time now, const SentPacket& packet);
  void restart() { *this = MtuDiscovery(ceiling_); }

 private:
  static constexpr std::uint32_t kNoSize = ~std::uint32_t{0};

  std::uint32_t next_candidate() const;
  void on_probe_acked(std::uint32_t size);
  void clear_suspicion();

  std::uint32_t ceiling_;
  std::uint32_t size_;
  std::uint32_t too_large_;
  std::uint32_t probe_in_flight_ = 0;
  unsigned failures_ = 0;
  Time search_again_at_ = kNever;

  // Large packets that were lost with none as large getting through after them.
  std::uint64_t first_suspect_ = 0;
  std::uint32_t smallest_lost_ = kNoSize;
  unsigned suspects_ = 0;
  unsigned episodes_ = 0;
  Time episode_at_;
};

}  // namespace haul::core
