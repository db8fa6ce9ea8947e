#include "core/mtu_discovery.hpp"

namespace haul::core {
namespace {

constexpr std::uint32_t kEthernet = 1500;
constexpr unsigned kAttempts = 3;
constexpr Duration kSearchInterval = 120s;
// Neither a burst of loss, which is one episode, nor 30% of random loss comes near both.
constexpr unsigned kBlackHoleEpisodes = 3;
constexpr unsigned kBlackHolePackets = 10;

}  // namespace

MtuDiscovery::MtuDiscovery(std::uint32_t ceiling)
    : ceiling_(ceiling), size_(std::min(ceiling, kBasePacketSize)), too_large_(ceiling + 1) {}

std::optional<std::uint32_t> MtuDiscovery::take_probe(Time now) {
  if (now >= search_again_at_) {
    too_large_ = ceiling_ + 1;
    search_again_at_ = kNever;
  }
  if (probe_in_flight_ != 0 || settled()) return std::nullopt;
  return probe_in_flight_ = next_candidate();
}

// The likely answers first, then bisection.
std::uint32_t MtuDiscovery::next_candidate() const {
  for (const std::uint32_t likely : {kEthernet, ceiling_, kEthernet + 1})
    if (likely > size_ && likely < too_large_) return likely;
  return (size_ + too_large_) / 2;
}

void MtuDiscovery::on_probe_acked(std::uint32_t size) {
  if (size != probe_in_flight_) return;
  size_ = size;
  probe_in_flight_ = failures_ = 0;
}

void MtuDiscovery::on_lost(Time now, const SentPacket& packet) {
  if (packet.is_mtu_probe) {
    if (packet.size != probe_in_flight_) return;
    probe_in_flight_ = 0;
    if (++failures_ < kAttempts) return;
    failures_ = 0;
    too_large_ = packet.size;
    search_again_at_ = now + kSearchInterval;
    return;
  }
  if (packet.size <= kBasePacketSize || packet.size > size_ || packet.number < first_suspect_) return;
  if (suspects_++ == 0) first_suspect_ = packet.number;
  smallest_lost_ = std::min(smallest_lost_, packet.size);
  if (episodes_ == 0 || packet.sent_at >= episode_at_) {
    ++episodes_;
    episode_at_ = now;
  }
  if (episodes_ >= kBlackHoleEpisodes && suspects_ >= kBlackHolePackets) restart();
}

void MtuDiscovery::clear_suspicion() {
  smallest_lost_ = kNoSize;
  suspects_ = episodes_ = 0;
}

}  // namespace haul::core
