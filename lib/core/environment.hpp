#pragma once

#include "crypto/entropy.hpp"
#include "crypto/packet_keys.hpp"
#include "haul/units.hpp"

namespace haul::core {

// What a connection needs from outside, besides the time. A simulation replaces them.
struct Environment {
  crypto::Entropy entropy = crypto::system_entropy;
  crypto::CipherFactory make_cipher = crypto::make_packet_cipher;
  Duration wall_clock_offset{};  // Unix time less the driver's time
};

}  // namespace haul::core
