#pragma once

#include "crypto/entropy.hpp"
#include "crypto/packet_keys.hpp"

namespace haul::core {

// What a connection needs from outside, besides the time. A simulation replaces both.
struct Environment {
  crypto::Entropy entropy = crypto::system_entropy;
  crypto::CipherFactory make_cipher = crypto::make_packet_cipher;
};

}  // namespace haul::core
