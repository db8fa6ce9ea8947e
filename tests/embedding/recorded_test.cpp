// Packets that release 0.1 sent must go on being understood. The files in recorded/ are never made anew: a
// failure here is a break of wire version 1.
#include <gtest/gtest.h>

#include <fstream>

#include "core/acceptor.hpp"

namespace haul::core {
namespace {

using Packet = std::vector<std::uint8_t>;

const Route kRecordedRoute{.remote = Address::v4({192, 0, 2, 1}, 7400)};

std::vector<Packet> load_packets(const std::string& name) {
  std::ifstream file(HAUL_SOURCE_DIR "/tests/embedding/recorded/" + name + ".txt");
  std::vector<Packet> packets;
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with('#')) continue;
    Packet& packet = packets.emplace_back();
    for (std::size_t i = 0; i < line.size(); i += 2) {
      packet.push_back(std::stoi(line.substr(i, 2), nullptr, 16));
    }
  }
  return packets;
}

// Every byte that this end draws is the same, so it has the recorded ephemeral key and connection id again.
Environment drawing(std::uint8_t byte) {
  return {.entropy = [byte](MutableBytes out) { std::ranges::fill(out, byte); }};
}

template <typename Key>
Key key_of(std::uint8_t byte) {
  Key key;
  key.bytes.fill(byte);
  return key;
}

struct Recording {
  const char* name;
  bool by_public_key;
  Cipher cipher;
};

void PrintTo(const Recording& recording, std::ostream* out) { *out << recording.name; }

class Recorded : public testing::TestWithParam<Recording> {
 protected:
  void SetUp() override {
    if (!crypto::is_available(GetParam().cipher)) GTEST_SKIP() << "this processor lacks the cipher";
  }

  static Options options(bool is_client) {
    Options options{
        .application = "recorded", .cipher = GetParam().cipher, .max_packet_size = 576, .max_streams = 256};
    if (!GetParam().by_public_key) {
      options.shared_key = key_of<SharedKey>(1);
    } else if (is_client) {
      options.private_key = key_of<PrivateKey>(2);
      options.server_key = key_of<PrivateKey>(3).public_key();
    } else {
      options.private_key = key_of<PrivateKey>(3);
      options.admit = [](const PublicKey& key) { return key == key_of<PrivateKey>(2).public_key(); };
    }
    return options;
  }

  void hear(Connection& connection, Packet& packet) {
    connection.receive(now += 1ms, {packet, packet.size(), kRecordedRoute});
    speak(connection);
  }

  void speak(Connection& connection) {
    Packet room(576);
    while (!connection.transmit(now, room, 1).empty()) continue;
  }

  // The recorded end wrote on one stream before and after the key update, reset another, and aborted.
  static void expect_the_whole_story(Connection& connection, const Time now) {
    const auto first = connection.accept_stream();
    const auto second = connection.accept_stream();
    ASSERT_TRUE(first && second);
    Packet text(100);
    text.resize(connection.read(*first, text).bytes);
    EXPECT_EQ(std::string(text.begin(), text.end()), "under the first key, and under the second");
    text.resize(1);
    EXPECT_TRUE(connection.read(*first, text).end);
    EXPECT_EQ(connection.read(*second, text).error, Error::kStreamReset);
    EXPECT_EQ(connection.error(), Error::kAbortedByPeer);
    EXPECT_EQ(connection.close_reason(), "that is all");
    EXPECT_EQ(connection.statistics(now).packets_acked, 1);
  }

  Time now{1h};
};

TEST_P(Recorded, AListenerUnderstandsTheClient) {
  std::vector<Packet> packets = load_packets(std::string(GetParam().name) + "-client");
  Acceptor acceptor(options(false), {}, drawing(0x22));
  std::unique_ptr<Connection> connection;
  for (Packet& packet : packets) {
    if (connection) {
      hear(*connection, packet);
      continue;
    }
    connection = acceptor.receive(now, {packet, packet.size(), kRecordedRoute}).connection;
    if (connection) {
      connection->write(connection->open_stream(), Packet{'?'});
      speak(*connection);
    }
  }
  ASSERT_TRUE(connection);
  expect_the_whole_story(*connection, now);
}

// A welcome is bound to the hello that it answers, so this also fails when the hello gains a parameter.
TEST_P(Recorded, AClientUnderstandsTheListener) {
  Connection connection(now, kRecordedRoute, options(true), drawing(0x11));
  speak(connection);
  for (Packet& packet : load_packets(std::string(GetParam().name) + "-listener")) hear(connection, packet);
  ASSERT_TRUE(connection.established());
  expect_the_whole_story(connection, now);
}

INSTANTIATE_TEST_SUITE_P(Version1, Recorded,
                         testing::Values(Recording{"psk-chacha", false, Cipher::kChaCha20Poly1305},
                                         Recording{"ik-aes", true, Cipher::kAes256Gcm}));

}  // namespace
}  // namespace haul::core
