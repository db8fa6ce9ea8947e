// Noise_NNpsk0_25519_ChaChaPoly_BLAKE2b and Noise_IK_25519_ChaChaPoly_BLAKE2b (revision 34).
#pragma once

#include <optional>
#include <vector>

#include "crypto/kdf.hpp"
#include "haul/key.hpp"

namespace haul::crypto {

enum class Pattern : std::uint8_t { kSharedKey = 1, kPublicKey = 2 };

// The initiator writes and then reads; the responder reads and then writes.
class Noise {
 public:
  struct Setup {
    Pattern pattern = Pattern::kSharedKey;
    bool initiator = false;
    Bytes prologue;
    PrivateKey ephemeral;
    SharedKey shared_key;    // kSharedKey
    PrivateKey private_key;  // kPublicKey
    PublicKey peer_key;      // kPublicKey, the initiator only
  };
  struct Keys {
    Key send;
    Key receive;
  };

  explicit Noise(const Setup& setup);
  Noise(const Noise&) = default;
  Noise& operator=(const Noise&) = default;
  ~Noise();

  // What the first message adds to its payload.
  static std::size_t first_overhead(Pattern pattern);

  // Empty where the peer's key is not a usable point.
  std::optional<std::vector<std::uint8_t>> write(Bytes payload);
  // Gives the payload. A message that fails changes nothing, so a forgery cannot spoil the handshake.
  std::optional<std::vector<std::uint8_t>> read(Bytes message);

  Keys split() const;
  const Digest& handshake_hash() const { return hash_; }
  const PublicKey& peer_key() const { return peer_static_; }

 private:
  enum class Token { kE, kS, kEe, kEs, kSe, kSs, kPsk };

  std::span<const Token> next_tokens();
  std::optional<std::vector<std::uint8_t>> read_in_place(Bytes message);
  void mix_hash(Bytes data);
  void mix_key(Bytes material);
  void mix_ephemeral(const PublicKey& key);
  bool mix_secret(Token token);
  void encrypt_and_hash(Bytes plain, std::vector<std::uint8_t>& out);
  std::optional<std::vector<std::uint8_t>> decrypt_and_hash(Bytes sealed);

  Pattern pattern_;
  bool initiator_;
  bool first_message_ = true;
  PrivateKey ephemeral_;
  PrivateKey static_;
  SharedKey shared_key_;
  PublicKey peer_ephemeral_;
  PublicKey peer_static_;
  Digest hash_{};
  Digest chaining_key_{};
  Key key_{};  // both patterns set it before they encrypt anything
  std::uint64_t nonce_ = 0;
};

}  // namespace haul::crypto
