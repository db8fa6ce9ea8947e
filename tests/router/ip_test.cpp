#include <gtest/gtest.h>

#include "router/offload.hpp"
#include "tests/router/support.hpp"

namespace haul::router {
namespace {

using Octets = std::vector<std::uint8_t>;

struct Kind {
  bool is_v6;
  std::uint8_t protocol;

  std::size_t transport() const { return is_v6 ? 40 : 20; }
  std::size_t payload() const { return transport() + (protocol == kTcp ? 20 : 8); }
  std::size_t checksum() const { return transport() + (protocol == kTcp ? 16 : 6); }
};
constexpr std::array kKinds = {Kind{false, kUdp}, Kind{true, kUdp}, Kind{false, kTcp}, Kind{true, kTcp}};

Octets pseudo_header(const Octets& ip, Kind kind) {
  Octets header(ip.begin() + (kind.is_v6 ? 8 : 12), ip.begin() + kind.transport());
  header.insert(header.end(), {0, kind.protocol, 0, 0});
  set_word(header, header.size() - 2, ip.size() - kind.transport());
  return header;
}

std::uint16_t transport_sum(const Octets& ip, Kind kind) {
  Octets covered = pseudo_header(ip, kind);
  covered.insert(covered.end(), ip.begin() + kind.transport(), ip.end());
  return sum_of(covered);
}

bool has_sound_ip_header(const Octets& ip, Kind kind) {
  if (kind.is_v6) return word_at(ip, 4) == ip.size() - 40;
  return word_at(ip, 2) == ip.size() && sum_of(Bytes(ip).first(20)) == 0xffff;
}

// ECN-capable.
Octets ip_packet(Kind kind, const Octets& payload, Checksum checksum) {
  Octets ip(kind.payload());
  ip.insert(ip.end(), payload.begin(), payload.end());
  for (std::size_t i = kind.is_v6 ? 8 : 12; i < kind.transport() + 4; ++i) ip[i] = 37 * i;
  set_word(ip, 0, kind.is_v6 ? 0x6020 : 0x4502);
  set_word(ip, kind.is_v6 ? 4 : 2, ip.size() - (kind.is_v6 ? 40 : 0));
  ip[kind.is_v6 ? 6 : 9] = kind.protocol;
  if (!kind.is_v6) set_word(ip, 10, ~sum_of(Bytes(ip).first(20)));
  if (kind.protocol == kUdp) {
    set_word(ip, kind.transport() + 4, ip.size() - kind.transport());
  } else {
    std::fill_n(&ip[kind.transport() + 4], 3, 0xff);  // the sequence number is about to wrap
    set_word(ip, kind.transport() + 12, 0x5018);      // ACK and PSH
  }
  set_word(ip, kind.checksum(),
           checksum == Checksum::kPartial ? sum_of(pseudo_header(ip, kind)) : ~transport_sum(ip, kind));
  return ip;
}

Octets across_feedback_link(const Octets& ip, Checksum checksum, std::uint64_t seed = 1) {
  Link link(link_with({{"feedback", "on"}}), {}, seed);
  link.send({}, packet_from_ip(ip, checksum, false));
  Packet packet = link.receive(Time(1s)).value();
  settle(packet);
  return packet.bytes;
}

std::vector<Packet> segments_of(const Octets& ip) {
  std::vector<Packet> packets;
  for (Octets& segment : split(ip, layout_of(ip).value(), 1000)) {
    packets.push_back(packet_from_ip(std::move(segment), Checksum::kPartial, false));
  }
  return packets;
}

TEST(Checksum, MatchesTheExampleOfRfc1071) {
  EXPECT_EQ(sum_of(Octets{0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7}), 0xddf2);
  EXPECT_EQ(sum_of(Octets{0x00, 0x01, 0xf2}), 0xf201);
}

TEST(Checksum, StaysRightWhenFeedbackIsStamped) {
  for (const Kind kind : {kKinds[0], kKinds[1]}) {
    const Octets ip = ip_packet(kind, haul_datagram(true), Checksum::kComplete);
    for (std::uint64_t seed = 0; seed < 500; ++seed) {
      const Octets stamped = across_feedback_link(ip, Checksum::kComplete, seed);
      ASSERT_NE(wire::read_feedback(Bytes(stamped).subspan(kind.payload())).value().router, 0);
      ASSERT_EQ(transport_sum(stamped, kind), 0xffff);
    }
  }
}

TEST(Checksum, StaysWrongAbsentOrPartial) {
  const Kind kind = kKinds[0];
  Octets ip = ip_packet(kind, haul_datagram(true), Checksum::kComplete);
  ip.back() ^= 1;
  EXPECT_EQ(transport_sum(across_feedback_link(ip, Checksum::kComplete), kind), transport_sum(ip, kind));
  set_word(ip, kind.checksum(), 0);
  EXPECT_EQ(word_at(across_feedback_link(ip, Checksum::kComplete), kind.checksum()), 0);
  ip = ip_packet(kind, haul_datagram(true), Checksum::kPartial);
  EXPECT_EQ(word_at(across_feedback_link(ip, Checksum::kPartial), kind.checksum()),
            word_at(ip, kind.checksum()));
}

TEST(IpPacket, TcpAndFragmentsAreNotStampedWhateverTheyHold) {
  Octets fragment = ip_packet(kKinds[0], haul_datagram(true), Checksum::kComplete);
  fragment[6] = 0x20;
  for (const Octets& ip : {ip_packet(kKinds[2], haul_datagram(true), Checksum::kComplete), fragment}) {
    EXPECT_EQ(across_feedback_link(ip, Checksum::kComplete), ip);
  }
}

TEST(IpPacket, CarriesAnEcnMarkInItsHeader) {
  for (const Kind kind : kKinds) {
    Packet packet =
        packet_from_ip(ip_packet(kind, {1, 2, 3}, Checksum::kComplete), Checksum::kComplete, false);
    EXPECT_EQ(packet.ecn, Ecn::kCapable);
    packet.ecn = Ecn::kCongested;
    settle(packet);
    EXPECT_EQ(word_at(packet.bytes, 0), kind.is_v6 ? 0x6030 : 0x4503);
    EXPECT_TRUE(has_sound_ip_header(packet.bytes, kind));
  }
}

TEST(IpPacket, HaulIsClassedWithTcpOnlyOnRequest) {
  const auto is_responsive = [](Kind kind, const Octets& payload, bool request) {
    return packet_from_ip(ip_packet(kind, payload, Checksum::kComplete), Checksum::kComplete, request)
        .responsive;
  };
  EXPECT_TRUE(is_responsive(kKinds[3], {}, false));
  EXPECT_FALSE(is_responsive(kKinds[1], haul_datagram(false), false));
  EXPECT_TRUE(is_responsive(kKinds[1], haul_datagram(false), true));
  EXPECT_FALSE(is_responsive(kKinds[1], Octets(100), true));
}

TEST(IpPacket, DamagedHeadersCrossWithTheirLength) {
  Random random(1);
  for (int round = 0; round < 20'000; ++round) {
    Octets ip = ip_packet(kKinds[round % 4], haul_datagram(true), Checksum::kComplete);
    for (int i = 0; i < 4; ++i) ip[random.below(60)] = random.next();
    ip.resize(1 + random.below(ip.size()));
    if (const auto layout = layout_of(ip)) {
      ASSERT_LE(layout->payload, ip.size());
    }
    ASSERT_EQ(across_feedback_link(ip, Checksum::kComplete).size(), ip.size());
  }
}

TEST(Offload, SplitsIntoSoundPacketsAndJoinsThemAgain) {
  Octets payload(3500);
  for (Random random(1); std::uint8_t& byte : payload) byte = random.next();
  for (const Kind kind : kKinds) {
    const Octets whole = ip_packet(kind, payload, Checksum::kPartial);
    std::vector<Packet> packets = segments_of(whole);
    ASSERT_EQ(packets.size(), 4);
    for (const Packet& packet : packets) {
      EXPECT_TRUE(has_sound_ip_header(packet.bytes, kind));
      EXPECT_EQ(word_at(packet.bytes, kind.checksum()), sum_of(pseudo_header(packet.bytes, kind)));
    }
    ASSERT_EQ(joinable(packets, layout_of(whole).value()), 4);
    join_headers(packets, layout_of(whole).value());
    Octets joined = packets[0].bytes;
    for (const Packet& packet : std::span(packets).subspan(1)) {
      joined.insert(joined.end(), packet.bytes.begin() + kind.payload(), packet.bytes.end());
    }
    EXPECT_EQ(joined, whole);
  }
}

TEST(Offload, JoinsAcrossNoMarkNoOtherFlowAndNoGapInTcp) {
  for (const Kind kind : kKinds) {
    const Octets whole = ip_packet(kind, Octets(5000), Checksum::kPartial);
    const auto joinable_after = [&](auto change) {
      std::vector<Packet> packets = segments_of(whole);
      change(packets);
      return joinable(packets, layout_of(whole).value());
    };
    EXPECT_EQ(joinable_after([](auto& packets) {
                packets[2].ecn = Ecn::kCongested;
                settle(packets[2]);
              }),
              2);
    EXPECT_EQ(joinable_after([&](auto& packets) { ++packets[3].bytes[kind.transport()]; }), 3);
    EXPECT_EQ(joinable_after([](auto& packets) { packets.erase(packets.begin() + 2); }),
              kind.protocol == kTcp ? 2 : 4);
  }
}

}  // namespace
}  // namespace haul::router
