// The libraries behind make_packet_cipher(). All put the same bytes on the wire.
#pragma once

#include "crypto/packet_cipher.hpp"

namespace haul::crypto {

using Nonce = std::array<std::uint8_t, 12>;

// Four zeros, then the counter: big-endian for AES-GCM and little-endian for ChaChaPoly, as in Noise.
template <Cipher kCipher>
Nonce make_nonce(std::uint64_t counter) {
  Nonce nonce{};
#pragma GCC unroll 8
  for (std::size_t i = 0; i < 8; ++i) {
    nonce[kCipher == Cipher::kAes256Gcm ? 11 - i : 4 + i] = static_cast<std::uint8_t>(counter >> (8 * i));
  }
  return nonce;
}

std::unique_ptr<PacketCipher> make_sodium_chacha(const Key& key);

bool has_sodium_aes();
std::unique_ptr<PacketCipher> make_sodium_aes(const Key& key);

// False too in a build without the library.
bool has_ipsec_mb_aes();
std::unique_ptr<PacketCipher> make_ipsec_mb_aes(const Key& key);

}  // namespace haul::crypto
