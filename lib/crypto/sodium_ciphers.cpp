#include "crypto/back_ends.hpp"
#include "crypto/sodium.hpp"

namespace haul::crypto {
namespace {

class SodiumChacha final : public PacketCipher {
 public:
  explicit SodiumChacha(const Key& key) : key_(key) {}
  ~SodiumChacha() override { sodium_memzero(key_.data(), key_.size()); }

  void seal(std::uint64_t nonce, Bytes header, Bytes plain, std::uint8_t* out) override {
    crypto_aead_chacha20poly1305_ietf_encrypt(
        out, nullptr, plain.data(), plain.size(), header.data(), header.size(), nullptr,
        make_nonce<Cipher::kChaCha20Poly1305>(nonce).data(), key_.data());
  }

  bool open(std::uint64_t nonce, Bytes header, MutableBytes sealed) override {
    return crypto_aead_chacha20poly1305_ietf_decrypt(
               sealed.data(), nullptr, nullptr, sealed.data(), sealed.size(), header.data(), header.size(),
               make_nonce<Cipher::kChaCha20Poly1305>(nonce).data(), key_.data()) == 0;
  }

 private:
  Key key_;
};

class SodiumAes final : public PacketCipher {
 public:
  explicit SodiumAes(const Key& key) { crypto_aead_aes256gcm_beforenm(&state_, key.data()); }
  ~SodiumAes() override { sodium_memzero(&state_, sizeof(state_)); }

  void seal(std::uint64_t nonce, Bytes header, Bytes plain, std::uint8_t* out) override {
    crypto_aead_aes256gcm_encrypt_afternm(out, nullptr, plain.data(), plain.size(), header.data(),
                                          header.size(), nullptr,
                                          make_nonce<Cipher::kAes256Gcm>(nonce).data(), &state_);
  }

  bool open(std::uint64_t nonce, Bytes header, MutableBytes sealed) override {
    return crypto_aead_aes256gcm_decrypt_afternm(sealed.data(), nullptr, nullptr, sealed.data(),
                                                 sealed.size(), header.data(), header.size(),
                                                 make_nonce<Cipher::kAes256Gcm>(nonce).data(), &state_) == 0;
  }

 private:
  crypto_aead_aes256gcm_state state_{};
};

}  // namespace

std::unique_ptr<PacketCipher> make_sodium_chacha(const Key& key) {
  require_sodium();
  return std::make_unique<SodiumChacha>(key);
}

bool has_sodium_aes() {
  require_sodium();
  return crypto_aead_aes256gcm_is_available() == 1;
}

std::unique_ptr<PacketCipher> make_sodium_aes(const Key& key) {
  require_sodium();
  return std::make_unique<SodiumAes>(key);
}

}  // namespace haul::crypto
