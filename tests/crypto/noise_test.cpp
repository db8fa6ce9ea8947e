#include "crypto/noise.hpp"

#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>

namespace haul::crypto {
namespace {

using Buffer = std::vector<std::uint8_t>;

Buffer from_hex(const std::string& hex) {
  Buffer bytes;
  for (std::size_t i = 0; i < hex.size(); i += 2) bytes.push_back(std::stoi(hex.substr(i, 2), nullptr, 16));
  return bytes;
}

Key key_from(const nlohmann::json& vector, const std::string& field) {
  Key key{};
  if (!vector.contains(field)) return key;
  std::ranges::copy(from_hex(vector[field].is_array() ? vector[field][0] : vector[field]), key.begin());
  return key;
}

Noise end_of(const nlohmann::json& vector, Pattern pattern, const std::string& side) {
  return Noise({.pattern = pattern,
                .initiator = side == "init",
                .prologue = from_hex(vector[side + "_prologue"]),
                .ephemeral = {key_from(vector, side + "_ephemeral")},
                .shared_key = {key_from(vector, side + "_psks")},
                .private_key = {key_from(vector, side + "_static")},
                .peer_key = {key_from(vector, side + "_remote_static")}});
}

void check(const nlohmann::json& vector, Pattern pattern) {
  std::array ends{end_of(vector, pattern, "init"), end_of(vector, pattern, "resp")};
  for (std::size_t i = 0; i < vector["messages"].size(); ++i) {
    const Buffer payload = from_hex(vector["messages"][i]["payload"]);
    const Buffer expected = from_hex(vector["messages"][i]["ciphertext"]);
    Noise& writer = ends[i % 2];
    Noise& reader = ends[1 - i % 2];
    if (i < 2) {
      EXPECT_EQ(writer.write(payload), expected);
      EXPECT_EQ(reader.read(expected), payload);
      continue;
    }
    Buffer sealed(expected.size());
    make_packet_cipher(Cipher::kChaCha20Poly1305, writer.split().send)
        ->seal(i / 2 - 1, {}, payload, sealed.data());
    EXPECT_EQ(sealed, expected);
    EXPECT_EQ(writer.split().send, reader.split().receive);
  }
  EXPECT_TRUE(std::ranges::equal(ends[0].handshake_hash(), from_hex(vector["handshake_hash"])));
}

// The vectors are those of haskell-cryptography/cacophony.
TEST(Noise, MatchesTheCacophonyVectors) {
  const char* path = std::getenv("HAUL_NOISE_VECTORS");
  std::ifstream file(path != nullptr ? path : HAUL_SOURCE_DIR "/../shared/vectors/noise-cacophony.json");
  if (!file) GTEST_SKIP() << "set HAUL_NOISE_VECTORS to cacophony's vector file";
  const auto document = nlohmann::json::parse(file);
  int checked = 0;
  for (const auto& vector : document["vectors"]) {
    const bool shared = vector["protocol_name"] == "Noise_NNpsk0_25519_ChaChaPoly_BLAKE2b";
    if (!shared && vector["protocol_name"] != "Noise_IK_25519_ChaChaPoly_BLAKE2b") continue;
    check(vector, shared ? Pattern::kSharedKey : Pattern::kPublicKey);
    ++checked;
  }
  EXPECT_EQ(checked, 2);
}

TEST(Noise, ADamagedMessageFailsAndSpoilsNothing) {
  const PrivateKey server = PrivateKey::generate();
  for (const Pattern pattern : {Pattern::kSharedKey, Pattern::kPublicKey}) {
    Noise client({.pattern = pattern,
                  .initiator = true,
                  .ephemeral = PrivateKey::generate(),
                  .private_key = PrivateKey::generate(),
                  .peer_key = server.public_key()});
    Noise listener({.pattern = pattern, .ephemeral = PrivateKey::generate(), .private_key = server});
    const Buffer payload{1, 2, 3};
    const Buffer message = *client.write(payload);
    EXPECT_EQ(message.size(), payload.size() + Noise::first_overhead(pattern));
    for (std::size_t i = 0; i < message.size(); ++i) {
      Buffer damaged = message;
      damaged[i] ^= 1;
      EXPECT_FALSE(listener.read(damaged));
      EXPECT_FALSE(listener.read(Bytes(message).first(i)));
    }
    EXPECT_EQ(listener.read(message), payload);
  }
}

}  // namespace
}  // namespace haul::crypto
