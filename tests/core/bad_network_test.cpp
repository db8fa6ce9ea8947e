// Whole connections in virtual time, on paths that lose, reorder, shrink and move.
#include <gtest/gtest.h>

#include "tests/support/pair.hpp"

namespace haul::core {
namespace {

constexpr auto kBuffer = router::packets(200);

// Share of the link's rate that the listener reads over the next `time`.
double share_over(Pair& pair, Duration time, Rate rate) {
  const std::uint64_t before = pair.statistics(pair.listener).bytes_received;
  pair.run_for(time);
  return Rate::of(static_cast<double>(pair.statistics(pair.listener).bytes_received - before), time) / rate;
}

TEST(Recovery, BoundsTheWorstTimeOver200SeedsOfEveryImpairment) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    Pair pair({.link = {.rate = 10_Mbit,
                        .delay = 25ms,
                        .buffer = kBuffer,
                        .loss = 0.3,
                        .loss_burst = seed % 2 == 0 ? 1.0 : 3.0,
                        .jitter = 2ms,
                        .reorder = 0.05,
                        .duplicate = 0.05,
                        .corrupt = 0.02},
               .seed = seed});
    ASSERT_TRUE(pair.connect()) << seed;
    const Duration connected = pair.elapsed();
    EXPECT_LT(pair.transfer(200_KB) - connected, 10s) << seed;
  }
}

TEST(Recovery, FinishesOnTimeWhenTheTailIsLost) {
  Pair clean({});
  const Duration usual = clean.transfer(1_MB);
  const std::uint64_t count = clean.datagrams_from_client;
  Pair pair(
      {.drop = [=](const auto& p) { return p.from_client && p.index + 3 >= count && p.index < count; }});
  EXPECT_LT(pair.transfer(1_MB), usual + 170ms);
}

TEST(Recovery, RepairsTheTailOfALossyPathInAboutOneRoundTrip) {
  Duration tails{};
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    Pair pair({.link = {.rate = 20_Mbit, .delay = 100ms, .loss = 0.1},
               .client = with_key({.controller = controller("fixed:rate=18Mbit")}),
               .seed = seed});
    pair.client.send(2_MB);
    pair.run_until([&] { return pair.statistics(pair.client).bytes_sent == 2_MB; });
    const Duration sent = pair.elapsed();
    pair.run_until([&] { return pair.listener.streams[0].ended; });
    tails += pair.elapsed() - sent - 100ms;
  }
  EXPECT_LT(tails / 10, 270ms);
}

TEST(Recovery, ProbesPromptlyThroughARunOfLosses) {
  Pair pair({.link = {.rate = 10_Mbit, .delay = 1ms}});
  const Duration before = pair.transfer(10_KB);
  pair.drop = [lost = 0](const auto& p) mutable {
    return p.from_client && p.bytes.size() > 100 && lost++ < 4;
  };
  EXPECT_LT(pair.transfer(500) - before, 60ms);
}

TEST(Recovery, LearnsThatReorderingIsNotLoss) {
  Pair pair({.link = {.rate = 20_Mbit, .delay = 25ms, .reorder = 0.05, .reorder_delay = 15ms}});
  pair.transfer(5_MB);
  pair.run_for(1s);
  const Statistics sender = pair.statistics(pair.client);
  EXPECT_EQ(sender.packets_lost, 0U);
  EXPECT_LT(sender.packets_sent, 5_MB / 1440.0 * 1.02);
  EXPECT_GT(pair.statistics(pair.listener).packets_reordered, 100U);
}

TEST(Recovery, IsBackAtSpeedSoonAfterTenDarkSeconds) {
  Pair pair({.link = {.rate = 10_Mbit, .delay = 25ms, .buffer = kBuffer, .outages = {{2s, 10s}}}});
  pair.client.send(50_MB);
  pair.run_for(12s + 500ms);
  EXPECT_GT(share_over(pair, 500ms, 10_Mbit), 0.85);
}

TEST(Recovery, CopesWithTensOfThousandsOfHolesInAWindow) {
  Pair pair({.link = {.rate = 1_Gbit, .delay = 200ms},
             .client = with_key({.controller = controller("fixed:rate=900Mbit")})});
  pair.client.send(60_MB);
  pair.run_for(1300ms);
  pair.drop = [](const auto& p) { return p.from_client && p.index % 2 == 0; };
  pair.run_until([&] { return pair.statistics(pair.client).packets_lost > 20000; });
  pair.drop = nullptr;
  EXPECT_TRUE(pair.run_until([&] { return pair.listener.streams[0].ended; }, 2s));
}

TEST(Acks, AreSparseAtHighRates) {
  Pair pair({.link = {.rate = 500_Mbit, .delay = 10ms}});
  pair.transfer(10_MB);
  pair.datagrams_from_client = pair.datagrams_from_listener = 0;
  pair.transfer(20_MB);
  EXPECT_LT(pair.datagrams_from_listener, pair.datagrams_from_client / 15);
}

TEST(Mtu, IsFoundToTheByte) {
  for (const std::uint32_t mtu : {1200, 1280, 1421, 1500, 4352, 9000}) {
    Pair pair({.link = {.rate = 10_Mbit, .delay = 2ms, .mtu = mtu}});
    pair.transfer(2_MB);
    EXPECT_EQ(pair.statistics(pair.client).packet_size, mtu);
    EXPECT_TRUE(pair.statistics(pair.client).packet_size_settled);
  }
}

TEST(Mtu, RecoversWhenThePathShrinksSilently) {
  for (const char* name : {"auto", "reno"}) {
    Pair pair(
        {.link = {.rate = 10_Mbit, .delay = 10ms, .buffer = kBuffer, .changes = {{.at = 1s, .mtu = 1300}}},
         .client = with_key({.controller = controller(name)})});
    EXPECT_LT(pair.transfer(5_MB), 7s) << name;
    EXPECT_EQ(pair.statistics(pair.client).packet_size, 1300U);
  }
}

TEST(Mtu, DoesNotTakeLossOrAnOutageForABlackHole) {
  Pair pair(
      {.link = {
           .rate = 10_Mbit, .delay = 10ms, .outages = {{3s, 2s}}, .changes = {{.at = 1s, .loss = 0.2}}}});
  pair.client.send(50_MB);
  pair.run_for(1s);
  EXPECT_FALSE(pair.run_until([&] { return pair.statistics(pair.client).packet_size < 1500; }, 10s));
}

TEST(Path, FollowsAClientThatANatMovesInEitherDirectionOfTransfer) {
  for (const bool from_client : {true, false}) {
    for (const Address& address : {Address::v4({192, 0, 2, 1}, 2000), Address::v4({192, 0, 2, 9}, 1000)}) {
      for (Duration moment = 1s; moment < 1200ms; moment += 40ms) {
        Pair pair({});
        pair.connect();
        const StreamId id = (from_client ? pair.client : pair.listener).send(3_MB);
        pair.run_for(moment);
        pair.move_client(address);
        End& receiver = from_client ? pair.listener : pair.client;
        EXPECT_TRUE(pair.run_until([&] { return receiver.streams[id].ended; }, 2s));
        EXPECT_EQ(pair.listener->route().remote, address);
      }
    }
  }
}

TEST(Path, SendsOnlyAChallengeToAnAddressThatHasNotAnswered) {
  Pair pair({});
  pair.connect();
  pair.listener.send(1_MB);
  pair.drop = [&](const Pair::Passage& p) {
    const bool steal = p.from_client && p.index == 30;
    if (steal) pair.deliver_to_listener(p.bytes, Address::v4({203, 0, 113, 1}, 53));
    return steal;
  };
  EXPECT_TRUE(pair.run_until([&] { return pair.client.ended_streams() == 1; }, 2s));
  EXPECT_EQ(pair.bytes_to_strangers, 35U);
}

TEST(Path, SendsNoDataToAnAddressThatOnlyAHelloCameFrom) {
  Pair pair({});
  pair.drop = [&](const Pair::Passage& p) {
    if (p.from_client && p.index == 0) pair.deliver_to_listener(p.bytes, Address::v4({203, 0, 113, 1}, 53));
    return false;
  };
  EXPECT_LT(pair.transfer(100_KB, false), 1s);
  EXPECT_LT(pair.bytes_to_strangers, wire::kMinHelloSize);
  EXPECT_EQ(pair.listener->route().remote, kClientAddress);
}

TEST(Path, ProvesItsFirstAddressAfterACopiedHelloWhicheverPacketIsLost) {
  for (const bool from_client : {true, false}) {
    for (std::uint64_t index = 2; index < 6; ++index) {
      Pair pair({});
      pair.drop = [&](const Pair::Passage& p) {
        if (p.from_client && p.index == 0) {
          pair.deliver_to_listener(p.bytes, kClientAddress);
          pair.deliver_to_listener(p.bytes, Address::v4({203, 0, 113, 1}, 53));
        }
        return p.from_client == from_client && p.index == index;
      };
      EXPECT_LT(pair.transfer(10_KB, false), 1s) << from_client << index;
      EXPECT_EQ(pair.statistics(pair.listener).address_changes, 0U);
    }
  }
}

}  // namespace
}  // namespace haul::core
