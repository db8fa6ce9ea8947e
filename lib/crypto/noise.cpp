#include "crypto/noise.hpp"

#include <algorithm>
#include <utility>

#include "crypto/sodium.hpp"

namespace haul::crypto {
namespace {

constexpr std::size_t kKeySize = 32;

// Takes `count` bytes off the front, or all that there is.
Bytes take(Bytes& bytes, std::size_t count) {
  const Bytes front = bytes.first(std::min(count, bytes.size()));
  bytes = bytes.subspan(front.size());
  return front;
}

}  // namespace

Noise::Noise(const Setup& setup)
    : pattern_(setup.pattern),
      initiator_(setup.initiator),
      ephemeral_(setup.ephemeral),
      static_(setup.private_key),
      shared_key_(setup.shared_key),
      peer_static_(setup.peer_key) {
  const std::string_view name = pattern_ == Pattern::kSharedKey ? "Noise_NNpsk0_25519_ChaChaPoly_BLAKE2b"
                                                                : "Noise_IK_25519_ChaChaPoly_BLAKE2b";
  std::ranges::copy(name, hash_.begin());
  chaining_key_ = hash_;
  mix_hash(setup.prologue);
  if (pattern_ == Pattern::kPublicKey) mix_hash((initiator_ ? peer_static_ : static_.public_key()).bytes);
}

Noise::~Noise() {
  for (Key* secret : {&ephemeral_.bytes, &static_.bytes, &shared_key_.bytes, &key_}) wipe(*secret);
  wipe(chaining_key_);
}

std::size_t Noise::first_overhead(Pattern pattern) {
  return (pattern == Pattern::kSharedKey ? 1 : 2) * (kKeySize + kTagSize);
}

std::span<const Noise::Token> Noise::next_tokens() {
  using enum Token;
  static constexpr std::array kSharedFirst{kPsk, kE};
  static constexpr std::array kSharedSecond{kE, kEe};
  static constexpr std::array kPublicFirst{kE, kEs, kS, kSs};
  static constexpr std::array kPublicSecond{kE, kEe, kSe};
  const bool first = std::exchange(first_message_, false);
  if (pattern_ == Pattern::kSharedKey) return first ? kSharedFirst : kSharedSecond;
  if (first) return kPublicFirst;
  return kPublicSecond;
}

std::optional<std::vector<std::uint8_t>> Noise::write(Bytes payload) {
  std::vector<std::uint8_t> message;
  for (const Token token : next_tokens()) {
    if (token == Token::kE) {
      const PublicKey key = ephemeral_.public_key();
      message.assign(key.bytes.begin(), key.bytes.end());
      mix_ephemeral(key);
    } else if (token == Token::kS) {
      encrypt_and_hash(static_.public_key().bytes, message);
    } else if (!mix_secret(token)) {
      return std::nullopt;
    }
  }
  encrypt_and_hash(payload, message);
  return message;
}

std::optional<std::vector<std::uint8_t>> Noise::read(Bytes message) {
  Noise trial = *this;
  auto payload = trial.read_in_place(message);
  if (payload) *this = trial;
  return payload;
}

std::optional<std::vector<std::uint8_t>> Noise::read_in_place(Bytes message) {
  for (const Token token : next_tokens()) {
    if (token == Token::kE) {
      if (message.size() < kKeySize) return std::nullopt;
      std::ranges::copy(take(message, kKeySize), peer_ephemeral_.bytes.begin());
      mix_ephemeral(peer_ephemeral_);
    } else if (token == Token::kS) {
      const auto key = decrypt_and_hash(take(message, kKeySize + kTagSize));
      if (!key || key->size() != kKeySize) return std::nullopt;
      std::ranges::copy(*key, peer_static_.bytes.begin());
    } else if (!mix_secret(token)) {
      return std::nullopt;
    }
  }
  return decrypt_and_hash(message);
}

Noise::Keys Noise::split() const {
  const auto outputs = hkdf(chaining_key_, {});
  return {.send = to_key(outputs[initiator_ ? 0 : 1]), .receive = to_key(outputs[initiator_ ? 1 : 0])};
}

void Noise::mix_hash(Bytes data) { hash_ = hash({hash_, data}); }

void Noise::mix_key(Bytes material) {
  const auto outputs = hkdf(chaining_key_, material);
  chaining_key_ = outputs[0];
  key_ = to_key(outputs[1]);
  nonce_ = 0;
}

void Noise::mix_ephemeral(const PublicKey& key) {
  mix_hash(key.bytes);
  if (pattern_ == Pattern::kSharedKey) mix_key(key.bytes);
}

bool Noise::mix_secret(Token token) {
  if (token == Token::kPsk) {
    const auto outputs = hkdf(chaining_key_, shared_key_.bytes);
    chaining_key_ = outputs[0];
    mix_hash(outputs[1]);
    key_ = to_key(outputs[2]);
    nonce_ = 0;
    return true;
  }
  // A token's first letter names the initiator's key, its second the responder's.
  const bool initiator_static = token == Token::kSe || token == Token::kSs;
  const bool responder_static = token == Token::kEs || token == Token::kSs;
  const PrivateKey& ours = (initiator_ ? initiator_static : responder_static) ? static_ : ephemeral_;
  const PublicKey& theirs =
      (initiator_ ? responder_static : initiator_static) ? peer_static_ : peer_ephemeral_;
  Key secret{};
  if (crypto_scalarmult(secret.data(), ours.bytes.data(), theirs.bytes.data()) != 0) return false;
  mix_key(secret);
  wipe(secret);
  return true;
}

void Noise::encrypt_and_hash(Bytes plain, std::vector<std::uint8_t>& out) {
  const std::size_t start = out.size();
  out.resize(start + plain.size() + kTagSize);
  make_packet_cipher(Cipher::kChaCha20Poly1305, key_)->seal(nonce_++, hash_, plain, out.data() + start);
  mix_hash(Bytes(out).subspan(start));
}

std::optional<std::vector<std::uint8_t>> Noise::decrypt_and_hash(Bytes sealed) {
  if (sealed.size() < kTagSize) return std::nullopt;
  std::vector<std::uint8_t> plain(sealed.begin(), sealed.end());
  if (!make_packet_cipher(Cipher::kChaCha20Poly1305, key_)->open(nonce_++, hash_, plain)) return std::nullopt;
  plain.resize(plain.size() - kTagSize);
  mix_hash(sealed);
  return plain;
}

}  // namespace haul::crypto
