#pragma once

#include "base/random.hpp"
#include "crypto/entropy.hpp"
#include "crypto/packet_keys.hpp"
#include "haul/units.hpp"

namespace haul::core {

// What a connection needs from outside, besides the time. A simulation replaces them.
struct Environment {
  bool keeps_stream_bytes = true;  // if not, streams only count their bytes, which all read as zero
  crypto::Entropy entropy = crypto::system_entropy;
  crypto::CipherFactory make_cipher = crypto::make_packet_cipher;
  Duration wall_clock_offset{};   // Unix time less the driver's time
  std::uint64_t socket_room = 0;  // bytes of packets that can wait for the driver; 0 if unknown
  std::uint64_t max_forgeries = std::uint64_t{1}
                                << 36;  // RFC 9001's limit for the stricter cipher, ChaChaPoly
};

// For runs that a seed replays. Its keys are no secret.
inline Environment seeded(std::uint64_t seed) {
  return {.entropy = [random = std::make_shared<Random>(seed)](MutableBytes out) {
    for (std::uint8_t& byte : out) byte = static_cast<std::uint8_t>(random->next());
  }};
}

}  // namespace haul::core
