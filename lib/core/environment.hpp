#pragma once

#include <functional>
#include <memory>

#include "crypto/entropy.hpp"
#include "crypto/packet_cipher.hpp"

namespace haul::core {

// What a connection needs from outside, besides the time. A simulation replaces both.
struct Environment {
  crypto::Entropy entropy = crypto::system_entropy;
  std::function<std::unique_ptr<crypto::PacketCipher>(Cipher, const crypto::Key&)> make_cipher =
      crypto::make_packet_cipher;
};

}  // namespace haul::core
