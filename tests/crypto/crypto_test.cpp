#include <gtest/gtest.h>

#include "crypto/back_ends.hpp"
#include "crypto/packet_keys.hpp"
#include "haul/key.hpp"

namespace haul::crypto {
namespace {

using Buffer = std::vector<std::uint8_t>;
constexpr Key kKey{1, 2, 3};
constexpr std::array<std::uint8_t, 3> kHeader{7, 8, 9};

template <typename Sealer>
Buffer sealed(Sealer& sealer, std::uint64_t packet, std::size_t size = 100) {
  const Buffer plain(size, 0x5a);
  Buffer out(size + kTagSize);
  sealer.seal(packet, kHeader, plain, out.data());
  return out;
}

TEST(Cipher, RejectsAChangeToAnyByteOrToTheNonce) {
  for (const Cipher kind : {Cipher::kChaCha20Poly1305, Cipher::kAes256Gcm}) {
    if (!is_available(kind)) continue;
    const auto cipher = make_packet_cipher(kind, kKey);
    for (std::size_t i = 0; i < 100 + kTagSize; ++i) {
      Buffer packet = sealed(*cipher, 5);
      packet[i] ^= 1;
      EXPECT_FALSE(cipher->open(5, kHeader, packet));
    }
    Buffer packet = sealed(*cipher, 5);
    EXPECT_FALSE(cipher->open(5 + (std::uint64_t{1} << 32), kHeader, packet));
    packet = sealed(*cipher, 5);
    EXPECT_FALSE(cipher->open(5, Bytes(kHeader).first(2), packet));
    packet = sealed(*cipher, 5);
    EXPECT_TRUE(cipher->open(5, kHeader, packet));
    EXPECT_EQ(packet[99], 0x5a);
  }
}

TEST(Cipher, BothAesBackEndsGiveTheSameBytes) {
  if (!has_ipsec_mb_aes() || !has_sodium_aes()) GTEST_SKIP() << "only one back end is here";
  const auto fast = make_ipsec_mb_aes(kKey);
  const auto portable = make_sodium_aes(kKey);
  for (std::size_t size = 1; size < 1600; ++size) {
    ASSERT_EQ(sealed(*fast, size << 30, size), sealed(*portable, size << 30, size)) << size;
  }
}

class KeyUpdate : public testing::Test {
 protected:
  bool opens(std::uint64_t number, Buffer packet) { return receiver.open(number, kHeader, packet); }

  PacketKeys sender{Cipher::kChaCha20Poly1305, kKey, make_packet_cipher};
  PacketKeys receiver{Cipher::kChaCha20Poly1305, kKey, make_packet_cipher};
};

TEST_F(KeyUpdate, ALatePacketOpensUnderTheOldKeyUntilTheNextUpdate) {
  const Buffer late = sealed(sender, kFirstKeyUpdate - 1);
  EXPECT_TRUE(opens(kFirstKeyUpdate, sealed(sender, kFirstKeyUpdate)));
  EXPECT_TRUE(opens(kFirstKeyUpdate - 1, late));
  EXPECT_TRUE(opens(kPacketsPerKey, sealed(sender, kPacketsPerKey)));
  EXPECT_FALSE(opens(kFirstKeyUpdate - 1, late));
}

TEST_F(KeyUpdate, AForgeryDoesNotMoveTheChain) {
  EXPECT_FALSE(opens(kFirstKeyUpdate, Buffer(50)));
  EXPECT_EQ(receiver.epoch(), 0);
  EXPECT_TRUE(opens(kFirstKeyUpdate, sealed(sender, kFirstKeyUpdate)));
}

TEST_F(KeyUpdate, GoesOnPastPacket2To32) {
  for (std::uint64_t packet = kFirstKeyUpdate; packet < std::uint64_t{1} << 33; packet += kPacketsPerKey) {
    ASSERT_TRUE(opens(packet, sealed(sender, packet)));
  }
  EXPECT_EQ(receiver.epoch(), 2048);
}

std::string complaint(const std::string& text) {
  try {
    SharedKey::parse(text);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

TEST(KeyText, KeepsItsFirstFormat) {
  EXPECT_EQ(SharedKey::parse("haulkey1-AQIDAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA").bytes, kKey);
  EXPECT_EQ(PublicKey::parse("haulpub1-AQIDAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA").bytes, kKey);
  EXPECT_EQ(PrivateKey::parse("haulsec1-AQIDAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA").bytes, kKey);
}

TEST(KeyText, SurvivesAnEditor) {
  const SharedKey key = SharedKey::generate();
  EXPECT_EQ(SharedKey::parse("\xef\xbb\xbf " + key.to_string() + " \r\n").bytes, key.bytes);
  EXPECT_NE(SharedKey::generate().bytes, key.bytes);
}

TEST(KeyText, NamesEachMistake) {
  const std::string text = SharedKey::generate().to_string();
  EXPECT_EQ(complaint(" \n"), "the shared key is empty");
  EXPECT_EQ(complaint("hunter2"), "a shared key starts with \"haulkey1-\"");
  EXPECT_EQ(complaint(PrivateKey::generate().to_string()), "this is a private key, not a shared key");
  EXPECT_EQ(complaint(text.substr(0, 50)), "the shared key has 41 characters after its prefix, not 43");
  EXPECT_EQ(complaint(text.substr(0, 51) + "!"), "the shared key has a character that does not belong in it");
  EXPECT_EQ(complaint("haulkey2-x"), "the shared key is damaged, or has a format from a newer haul");
}

}  // namespace
}  // namespace haul::crypto
