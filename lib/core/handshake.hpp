// What the two halves of the handshake share: Caller and Acceptor.
#pragma once

#include "core/environment.hpp"
#include "crypto/noise.hpp"
#include "haul/options.hpp"
#include "wire/handshake.hpp"

namespace haul::core {

// The outcome of a handshake.
struct Agreement {
  wire::ConnectionId id = 0;
  wire::Parameters peer;
  Cipher cipher = Cipher::kChaCha20Poly1305;
  crypto::Noise::Keys keys{};
  std::optional<PublicKey> peer_key;

  ~Agreement();
};

// These throw std::invalid_argument, naming the option.
void check_client_options(const Options& options);
void check_listener_options(const Options& options);

// With every cipher that the options allow on offer.
wire::Parameters own_parameters(const Options& options, const Environment& environment,
                                wire::ConnectionId id);
constexpr std::uint64_t cipher_bit(Cipher cipher) {
  return std::uint64_t{1} << (static_cast<int>(cipher) - 1);
}
// The fastest of them.
std::optional<Cipher> choose_cipher(std::uint64_t bits);

// Binds the hello's clear fields into the handshake.
crypto::Noise start_noise(const Options& options, bool is_client, crypto::Pattern pattern,
                          wire::ConnectionId client_id, const crypto::Entropy& entropy);
Agreement agree(const crypto::Noise& noise, crypto::Pattern pattern, wire::ConnectionId id,
                wire::Parameters peer, Cipher cipher);

}  // namespace haul::core
