// A peer whose socket is small, or which falls behind.
#include <gtest/gtest.h>

#include "core/peer_socket.hpp"

namespace haul::core {
namespace {

std::uint64_t flight_limit(std::uint64_t room, Rate rate, Duration round_trip) {
  PeerSocket socket(room);
  socket.on_sample(rate, Rtt(round_trip));
  return socket.flight_limit();
}

TEST(PeerSocket, IsNotOverfilledOnAShortPathYetThePathIs) {
  EXPECT_LT(flight_limit(300_KB, 20_Gbit, 1us) + 64_KB, 305_KB);
  EXPECT_GT(flight_limit(300_KB, 20_Gbit, 500us), (20_Gbit).bytes_in(500us) + 200_KB);
  EXPECT_LT(flight_limit(64_MB, 20_Gbit, 10us), 3_MB);
  EXPECT_GT(flight_limit(1, 1_kbit, 10us), 10_KB) << "no word of the peer's stops the sender";
}

TEST(PeerSocket, BoundsNothingOnALongPathOrWithoutThePeersWord) {
  EXPECT_GT(flight_limit(300_KB, 100_Mbit, 2ms), 1000_MB);
  EXPECT_GT(flight_limit(0, 100_Mbit, 10us), 1000_MB);
}

TEST(ProbeTimeout, WaitsForAPeerThatHasFallenBehindUntilItCatchesUp) {
  Rtt rtt;
  rtt.add(1ms + kMaxAckDelay, kMaxAckDelay);
  const Duration usual = rtt.probe_timeout();
  EXPECT_LT(usual, 8ms);
  rtt.add(41ms, 40ms);
  EXPECT_GT(rtt.probe_timeout(), 60ms);
  rtt.add(1h + 1ms, 1h);
  EXPECT_LT(rtt.probe_timeout(), 1s);
  for (int i = 0; i < 40; ++i) rtt.add(1ms, 0ms);
  EXPECT_EQ(rtt.probe_timeout(), usual);
}

}  // namespace
}  // namespace haul::core
