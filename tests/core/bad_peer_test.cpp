// What strangers, and peers that hold the key, can and cannot do to a connection.
#include <gtest/gtest.h>

#include "tests/support/rogue.hpp"

namespace haul::core {
namespace {

constexpr std::array<std::uint8_t, 1> kOneByte{42};

template <typename... Frames>
std::string violation_in(const Frames&... frames) {
  Rogue rogue;
  (rogue.send_frame(frames), ...);
  EXPECT_EQ(rogue.victim->error(), Error::kProtocolViolation);
  return rogue.victim->close_reason();
}

std::vector<std::uint8_t> hello_of(std::uint64_t seed, const Options& options = with_key()) {
  std::vector<std::uint8_t> hello(1200);
  Caller(Time(), options, seed, hello.size(), seeded(seed)).transmit(Time(), hello);
  return hello;
}

Acceptor::Outcome offer(Acceptor& acceptor, Time now, std::vector<std::uint8_t> datagram) {
  return acceptor.receive(now, {datagram, datagram.size(), {kClientAddress, kListenerAddress}});
}

TEST(Rogue, IsCutOffWithTheRuleThatItBroke) {
  using wire::StreamData;
  const std::array unsent{Range{0, 1000}};
  EXPECT_EQ(violation_in(wire::Ack{.ranges = unsent}), "an ACK for a packet that was never sent");
  EXPECT_EQ(violation_in(StreamData{0, kInitialCredit, false, kOneByte}), "stream data beyond the credit");
  EXPECT_EQ(violation_in(StreamData{1, 0, false, kOneByte}), "a frame for a stream that was not opened");
  EXPECT_EQ(violation_in(StreamData{2 * Options().max_streams, 0, false, kOneByte}),
            "more streams than allowed");
  EXPECT_EQ(violation_in(StreamData{0, 0, true, kOneByte}, StreamData{0, 1, false, kOneByte}),
            "stream data beyond the stream's end");
  EXPECT_EQ(violation_in(StreamData{0, 5, false, kOneByte}, StreamData{0, 0, true, kOneByte}),
            "a stream ends below data that it carried");
}

TEST(Rogue, CannotLeaveMoreGapsThanTheLimit) {
  Rogue rogue;
  for (const StreamId stream : {0, 2})
    for (std::uint64_t offset = 1; offset < 150'000; offset += 2)
      rogue.send_frame(wire::StreamData{stream, offset, false, kOneByte});
  EXPECT_EQ(rogue.victim->statistics(rogue.now).bytes_received, Streams::kMaxGaps);
  EXPECT_FALSE(rogue.victim->error());
}

TEST(Rogue, CannotMakeItsVictimRememberMoreRangesThanTheLimit) {
  ReceivedPackets received{Time()};
  for (std::uint64_t i = 0; i < ReceivedPackets::kMaxRanges; ++i) received.add({.number = 1 + 2 * i});
  EXPECT_FALSE(received.is_duplicate(0));
  received.add({.number = 1 + 2 * ReceivedPackets::kMaxRanges});
  EXPECT_TRUE(received.is_duplicate(0));
  EXPECT_TRUE(received.is_duplicate(1)) << "what is forgotten cannot be played again";
  EXPECT_FALSE(received.is_duplicate(2));
}

TEST(Stranger, EndsAConnectionBeforeItsForgeriesHaveAChance) {
  Environment environment = seeded(1);
  environment.max_forgeries = 3;
  Rogue peer(with_key(), environment);
  for (int forged = 0; forged < 3; ++forged) {
    EXPECT_FALSE(peer.victim->error());
    const Datagrams packet = peer.seal(kOneByte);
    packet.bytes.back() ^= 1;
    peer.victim->receive(peer.now, packet);
  }
  EXPECT_EQ(peer.victim->close_reason(), "too many forged packets");
}

TEST(Stranger, HoldsThePlacesForUnconfirmedHandshakesForTwoSecondsOnly) {
  Acceptor acceptor(with_key(), nullptr, seeded(0));
  const auto is_welcomed = [&](Duration time, std::uint64_t client) {
    return !offer(acceptor, Time(1h + time), hello_of(client)).reply.empty();
  };
  constexpr std::uint64_t kLate = Acceptor::kMaxHalfOpen + 1;
  for (std::uint64_t client = 1; client < kLate; ++client) ASSERT_TRUE(is_welcomed(client * 1ms, client));
  EXPECT_FALSE(is_welcomed(2000ms, kLate));
  EXPECT_TRUE(is_welcomed(2000ms, 1)) << "one that has a place may ask again";
  EXPECT_TRUE(is_welcomed(2001ms, kLate));
  EXPECT_FALSE(is_welcomed(2001ms, 1)) << "the oldest gave way";
}

TEST(Stranger, CanNeitherAlterNorReplayAPacket) {
  Rogue peer;
  const std::array<std::uint8_t, 1> padding{};
  const Datagrams sealed = peer.seal(padding);
  const std::vector<std::uint8_t> packet(sealed.bytes.begin(), sealed.bytes.end());
  const auto deliver = [&](std::vector<std::uint8_t> bytes) {
    const std::uint64_t before = peer.victim->statistics(peer.now).packets_received;
    peer.victim->receive(peer.now, {bytes, bytes.size(), sealed.route});
    return peer.victim->statistics(peer.now).packets_received > before;
  };
  for (std::size_t bit = 0; bit < 8 * packet.size(); ++bit) {
    std::vector<std::uint8_t> altered = packet;
    altered[bit / 8] ^= 1 << bit % 8;
    EXPECT_FALSE(deliver(altered)) << bit;
  }
  EXPECT_TRUE(deliver(packet));
  EXPECT_FALSE(deliver(packet));
}

TEST(Stranger, GetsNoConnectionFromARecordedOne) {
  std::vector<std::vector<std::uint8_t>> recorded;
  Pair pair({.drop = [&](const Pair::Passage& passage) {
    if (passage.from_client) recorded.emplace_back(passage.bytes.begin(), passage.bytes.end());
    return false;
  }});
  pair.transfer(10_KB);
  Acceptor acceptor(with_key(), nullptr);
  ASSERT_GT(recorded.size(), 5U);
  for (const auto& datagram : recorded) EXPECT_FALSE(offer(acceptor, pair.now(), datagram).connection);
}

TEST(Stranger, GetsAnswersThatAreShorterThanItsHellosAndLimitedInRate) {
  Acceptor acceptor(with_key(), nullptr);
  const auto hello = hello_of(1, {.shared_key = SharedKey{{9}}});
  int answers = 0;
  for (int i = 0; i < 5000; ++i) {
    const std::size_t size = offer(acceptor, Time(1h), hello).reply.bytes.size();
    ASSERT_LE(size, wire::kRefusalSize);
    answers += size > 0 ? 1 : 0;
  }
  EXPECT_NEAR(answers, Acceptor::kRefusalsPerSecond / 5, 2);
  EXPECT_LE(offer(acceptor, Time(2h), hello_of(2)).reply.bytes.size(), wire::kMinHelloSize);
  EXPECT_TRUE(offer(acceptor, Time(3h), {hello.begin(), hello.begin() + 100}).reply.empty());
}

TEST(Stranger, CannotUseUpTheKeyExchangesOfClientsWithTheSharedKey) {
  const PrivateKey server{{1}};
  Acceptor acceptor(with_key({.private_key = server, .admit = [](const PublicKey&) { return false; }}),
                    nullptr);
  const auto hello =
      hello_of(1, {.private_key = PrivateKey{{8, 2}}, .server_key = PrivateKey{{16}}.public_key()});
  for (int i = 0; i < Acceptor::kKeyExchangesPerSecond / 4; ++i) offer(acceptor, Time(1h), hello);
  EXPECT_GT(offer(acceptor, Time(1h), hello_of(2)).reply.bytes.size(), wire::kRefusalSize);
}

TEST(Stranger, OfAnotherVersionIsToldSo) {
  Acceptor acceptor(with_key(), nullptr);
  auto hello = hello_of(1);
  ++hello[0];
  const Bytes reply = offer(acceptor, Time(1h), hello).reply.bytes;
  ASSERT_EQ(reply.size(), wire::kRefusalSize);
  EXPECT_EQ(reply.back(), static_cast<std::uint8_t>(wire::Refusal::kVersion));
}

}  // namespace
}  // namespace haul::core
