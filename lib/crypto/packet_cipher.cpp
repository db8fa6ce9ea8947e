#include "crypto/packet_cipher.hpp"

#include "crypto/back_ends.hpp"

namespace haul::crypto {

bool is_available(Cipher cipher) {
  return cipher == Cipher::kChaCha20Poly1305 || has_ipsec_mb_aes() || has_sodium_aes();
}

std::unique_ptr<PacketCipher> make_packet_cipher(Cipher cipher, const Key& key) {
  if (cipher == Cipher::kChaCha20Poly1305) return make_sodium_chacha(key);
  return has_ipsec_mb_aes() ? make_ipsec_mb_aes(key) : make_sodium_aes(key);
}

std::string_view back_end(Cipher cipher) {
  return cipher == Cipher::kAes256Gcm && has_ipsec_mb_aes() ? "intel-ipsec-mb" : "libsodium";
}

}  // namespace haul::crypto
