// Whole connections in virtual time: the handshake, streams and the close.
#include <gtest/gtest.h>

#include "tests/support/pair.hpp"

namespace haul::core {
namespace {

std::error_code refusal(const Options& client, const Options& listener) {
  Pair pair({.client = client, .listener = listener});
  EXPECT_FALSE(pair.connect());
  EXPECT_LT(pair.elapsed(), 1100ms);
  return pair.client->error();
}

TEST(Handshake, LetsDataFollowAfterOneRoundTrip) { EXPECT_LT(Pair({}).transfer(100), 78ms); }

TEST(Handshake, SurvivesTheLossOfAnyOfItsPackets) {
  for (const bool from_client : {true, false}) {
    for (std::uint64_t index = 0; index < 4; ++index) {
      Pair pair({.drop = [=](const auto& p) { return p.from_client == from_client && p.index == index; }});
      EXPECT_LT(pair.transfer(100, false), 400ms) << from_client << index;
    }
  }
}

TEST(Handshake, TellsAnHonestCallerWhatIsWrong) {
  EXPECT_EQ(refusal({.shared_key = SharedKey{{9}}}, with_key()), Error::kWrongKey);
  EXPECT_EQ(refusal(with_key({.application = "a"}), with_key({.application = "b"})),
            Error::kWrongApplication);
  if (!crypto::is_available(Cipher::kAes256Gcm)) return;
  EXPECT_EQ(
      refusal(with_key({.cipher = Cipher::kAes256Gcm}), with_key({.cipher = Cipher::kChaCha20Poly1305})),
      Error::kNoCommonCipher);
}

TEST(Handshake, DoesNotTakeADamagedHelloForAWrongKey) {
  Pair pair({.drop = [](const Pair::Passage& p) {
    if (p.from_client && p.index == 0) p.bytes.back() ^= 1;
    return p.from_client && p.index > 0 && p.index < 10;
  }});
  EXPECT_TRUE(pair.connect());
}

TEST(Handshake, GivesUpAtTheTimeoutWhenNobodyAnswers) {
  Pair pair({.drop = [](const auto&) { return true; }});
  EXPECT_FALSE(pair.connect());
  EXPECT_EQ(pair.client->error(), Error::kNoAnswer);
  EXPECT_EQ(pair.elapsed(), 10s);
}

TEST(Handshake, AdmitsOnlyTheClientsThatTheListenerNames) {
  const PrivateKey server{{1}};
  const PrivateKey known{{8, 2}};
  const Options listener{.private_key = server,
                         .admit = [&](const PublicKey& key) { return key == known.public_key(); }};
  Pair pair({.client = {.private_key = known, .server_key = server.public_key()}, .listener = listener});
  pair.transfer(10_KB);
  EXPECT_EQ(pair.listener->peer_key(), known.public_key());
  EXPECT_EQ(refusal({.private_key = PrivateKey{{8, 3}}, .server_key = server.public_key()}, listener),
            Error::kWrongKey);
  EXPECT_EQ(refusal({.private_key = known, .server_key = known.public_key()}, listener), Error::kWrongKey);
  EXPECT_EQ(refusal(with_key(), listener), Error::kWrongKey);
}

TEST(Handshake, RejectsOptionsThatMakeNoSense) {
  for (const Options& options :
       {Options(), with_key({.max_packet_size = 100}), with_key({.max_rate = Rate()}),
        with_key({.application = std::string(65, 'a')}), with_key({.idle_timeout = 0s})}) {
    EXPECT_THROW(Connection(Time(), {}, options), std::invalid_argument);
    EXPECT_THROW(Acceptor(options, nullptr), std::invalid_argument);
  }
}

TEST(Streams, CarryEverySizeAroundTheEdgesOfPacketsBlocksAndCredit) {
  Pair pair({.link = {.rate = 100_Mbit, .delay = 1ms}});
  for (const std::uint64_t edge : {1_KiB + 119, 1_KiB + 419, 32_KiB, 256_KiB})
    for (std::uint64_t size = edge - 3; size <= edge + 3; ++size) pair.transfer(size);
  pair.transfer(0);
  EXPECT_EQ(pair.listener.ended_streams(), 29U);
}

TEST(Streams, SpendAtMost36BytesOfAFullPacket) {
  Pair pair({});
  pair.transfer(5_MB);
  const Statistics sender = pair.statistics(pair.client);
  EXPECT_LT(sender.packets_sent - sender.packets_lost, 5_MB / (1500 - 28 - 36) + 15);
  EXPECT_GT(sender.key_updates, 0U);
}

TEST(Streams, WaitTheirTurnPastThePeersLimit) {
  Pair pair({.listener = with_key({.max_streams = 3})});
  pair.listener.releases = false;
  for (int i = 0; i < 20; ++i) pair.client.send(5_KB);
  pair.run_for(2s);
  EXPECT_EQ(pair.listener.streams.size(), 3U);
  pair.listener.releases = true;
  for (const StreamId id : {0, 2, 4}) pair.listener->release(id);
  EXPECT_TRUE(pair.run_until([&] { return pair.listener.ended_streams() == 20; }));
}

TEST(Streams, OneThatNobodyReadsHoldsLittleAndStallsNoOther) {
  Pair pair({});
  pair.listener.on_accept = [](StreamId id) { return End::Stream{.reads = id != 0}; };
  pair.client.send(3_MB);
  pair.transfer(1_MB);
  pair.run_for(60s);
  EXPECT_EQ(pair.statistics(pair.listener).bytes_received, 1_MB + kInitialCredit);
  EXPECT_GT(pair.statistics(pair.client).waited_for_peer, 59s);
  pair.listener.resume_reading(0);
  EXPECT_TRUE(pair.run_until([&] { return pair.listener.streams[0].ended; }));
}

TEST(Streams, StayWithinTheMemoryLimitWhenTheReaderPauses) {
  Pair pair({.link = {.rate = 100_Mbit, .delay = 10ms}, .listener = with_key({.memory_limit = 1_MiB})});
  pair.client.send(50_MB);
  pair.run_for(500ms);
  pair.listener.streams[0].reads = false;
  pair.run_for(5s);
  EXPECT_LE(pair.statistics(pair.listener).bytes_received - pair.listener.streams[0].read,
            1_MiB + kInitialCredit);
}

TEST(Streams, ResetAndStopReachTheOtherEndUnderLoss) {
  Pair pair({.link = {.rate = 10_Mbit, .delay = 25ms, .loss = 0.2}});
  const StreamId reset = pair.client.send(50_MB);
  const StreamId stopped = pair.client.send(50_MB);
  pair.run_until([&] { return pair.listener.streams.size() == 2; });
  pair.client->reset(reset);
  pair.listener->release(stopped);
  pair.run_for(10s);
  EXPECT_EQ(pair.listener.streams[reset].read_error, Error::kStreamReset);
  EXPECT_EQ(pair.client.streams[reset].write_error, Error::kStreamClosed);
  EXPECT_EQ(pair.client.streams[stopped].write_error, Error::kStreamStopped);
}

TEST(Close, BothEndsAgreeWhicheverOfTheLastPacketsIsLost) {
  for (const bool from_client : {true, false}) {
    for (std::uint64_t index = 1; index < 14; ++index) {
      Pair pair({.drop = [=](const auto& p) { return p.from_client == from_client && p.index == index; }});
      pair.client.send(6_KB);
      pair.client->close();
      ASSERT_TRUE(pair.run_until([&] { return pair.client.closed && pair.listener.closed; }, 500ms)) << index;
      EXPECT_TRUE(pair.client->delivered_all());
      EXPECT_EQ(pair.listener->error(), Error::kClosedByPeer);
      EXPECT_EQ(pair.listener.streams[0].read, 6_KB);
      EXPECT_TRUE(pair.run_until([&] { return pair.client->finished() && pair.listener->finished(); }, 1s));
    }
  }
}

TEST(Close, AnAbortCarriesItsReasonAndClaimsNoDelivery) {
  Pair pair({});
  pair.client.send(5_MB);
  pair.run_for(500ms);
  pair.listener->abort("disk full");
  pair.run_for(100ms);
  EXPECT_EQ(pair.client->error(), Error::kAbortedByPeer);
  EXPECT_EQ(pair.client->close_reason(), "disk full");
  EXPECT_FALSE(pair.client->delivered_all());
}

TEST(Idle, KeepalivesAloneHoldAConnectionOpen) {
  Pair pair({});
  pair.transfer(100_KB);
  pair.run_for(2s);
  pair.wake_ups = 0;
  pair.run_for(100s);
  EXPECT_FALSE(pair.client.closed || pair.listener.closed);
  EXPECT_LE(pair.wake_ups, 20U * 6);
}

TEST(Idle, AReceiverStaysWhileDataComesThoughEveryLoneAckIsLost) {
  Pair pair({.link = {.rate = 10_Mbit, .delay = 25ms},
             .client = with_key({.controller = controller("fixed:rate=100kbit")}),
             .listener = with_key({.idle_timeout = 2s})});
  pair.client.send(1_MB);
  pair.run_for(500ms);
  pair.drop = [](const auto& p) { return p.from_client && p.bytes.size() < 200; };
  pair.run_for(20s);
  EXPECT_FALSE(pair.listener.closed);
}

TEST(Idle, APathThatCarriesOnlyOneWayEndsAtTheTimeout) {
  Pair pair({});
  pair.client.send(50_MB);
  pair.run_for(1s);
  pair.drop = [](const auto& p) { return !p.from_client; };
  EXPECT_TRUE(pair.run_until([&] { return pair.client.closed; }, 21s));
  EXPECT_TRUE(pair.run_until([&] { return pair.listener.closed; }, 21s));
}

TEST(Idle, ADeadPeerIsNoticedAtTheTimeout) {
  Pair pair({});
  pair.client.send(50_MB);
  pair.run_for(1s);
  pair.drop = [](const auto&) { return true; };
  pair.run_for(19s);
  EXPECT_FALSE(pair.client.closed);
  pair.run_for(1200ms);
  EXPECT_EQ(pair.client->error(), Error::kTimedOut);
  EXPECT_EQ(pair.listener->error(), Error::kTimedOut);
}

TEST(RateCap, OfZeroOrNonsenseCountsAsTheLeastAndCanBeLifted) {
  for (const double bps : {0.0, -1.0, 1e-30, std::numeric_limits<double>::quiet_NaN()}) {
    Pair pair({});
    pair.connect();
    pair.client->set_max_rate(Rate::from_bps(bps));
    pair.client.send(1_MB);
    pair.run_for(10s);
    EXPECT_NEAR(pair.statistics(pair.listener).bytes_received, 10e3, 2e3) << bps;
    pair.client->set_max_rate(Rate::unlimited());
    EXPECT_TRUE(pair.run_until([&] { return pair.listener.ended_streams() == 1; }, 10s)) << bps;
  }
}

}  // namespace
}  // namespace haul::core
