#include "crypto/kdf.hpp"

#include <algorithm>

#include "crypto/sodium.hpp"

namespace haul::crypto {
namespace {

// RFC 2104. libsodium has HMAC for SHA-2 alone. No key here is longer than a block.
Digest hmac(Bytes key, Bytes first, Bytes second) {
  std::array<std::uint8_t, 128> block{};
  std::ranges::copy(key, block.begin());
  for (std::uint8_t& byte : block) byte ^= 0x36;
  const Digest inner = hash({block, first, second});
  for (std::uint8_t& byte : block) byte ^= 0x36 ^ 0x5c;
  const Digest outer = hash({block, inner});
  wipe(block);
  return outer;
}

}  // namespace

Digest hash(std::initializer_list<Bytes> parts) {
  require_sodium();
  Digest digest{};
  crypto_generichash_blake2b_state state;
  crypto_generichash_blake2b_init(&state, nullptr, 0, digest.size());
  for (const Bytes part : parts) crypto_generichash_blake2b_update(&state, part.data(), part.size());
  crypto_generichash_blake2b_final(&state, digest.data(), digest.size());
  return digest;
}

std::array<Digest, 3> hkdf(Bytes chaining_key, Bytes material) {
  Digest secret = hmac(chaining_key, material, {});
  std::array<Digest, 3> outputs{};
  Bytes previous;
  std::uint8_t counter = 0;
  for (Digest& output : outputs) {
    ++counter;
    output = hmac(secret, previous, {&counter, 1});
    previous = output;
  }
  wipe(secret);
  return outputs;
}

Key to_key(const Digest& digest) {
  Key key{};
  std::copy_n(digest.begin(), key.size(), key.begin());
  return key;
}

void wipe(MutableBytes secret) { sodium_memzero(secret.data(), secret.size()); }

}  // namespace haul::crypto
