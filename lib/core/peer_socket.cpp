#include "core/peer_socket.hpp"

namespace haul::core {
namespace {

// On a longer path, news of a slow receiver comes too late to help, and the queue may be the path's.
constexpr Duration kLongestPath = 1ms;
// Enough to keep a receiver busy. More only pushes the data out of the cache before it is read.
constexpr Duration kLongestWait = 2ms;
constexpr std::uint64_t kMostWaiting = 2_MiB;
constexpr std::uint64_t kLeastWaiting = 32_KiB;
constexpr std::uint64_t kLargestBatch = 64_KiB;

}  // namespace

void PeerSocket::on_sample(Rate delivery_rate, const Rtt& rtt) {
  if (room_ == 0 || std::min(rtt.latest(), rtt.smoothed()) > kLongestPath) {
    flight_limit_ = kUnlimited;
    return;
  }
  const auto bytes_in = [&](Duration time) {
    return static_cast<std::uint64_t>(delivery_rate.bytes_in(time));
  };
  const std::uint64_t waiting =
      std::min({bytes_in(kLongestWait), kMostWaiting, room_ - std::min(room_, kLargestBatch)});
  flight_limit_ = std::max(waiting, kLeastWaiting) + bytes_in(rtt.min());
}

}  // namespace haul::core
