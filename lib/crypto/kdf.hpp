// BLAKE2b and HKDF, as sections 4.3 and 12.8 of the Noise specification define them.
#pragma once

#include <array>
#include <initializer_list>

#include "crypto/packet_cipher.hpp"

namespace haul::crypto {

using Digest = std::array<std::uint8_t, 64>;

// Of the parts laid end to end.
Digest hash(std::initializer_list<Bytes> parts);
std::array<Digest, 3> hkdf(Bytes chaining_key, Bytes material);
// The first half.
Key to_key(const Digest& digest);
void wipe(MutableBytes secret);

}  // namespace haul::crypto
