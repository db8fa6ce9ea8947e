// Authenticated encryption of packets, by the fastest code that this processor runs.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string_view>

#include "base/units.hpp"
#include "haul/statistics.hpp"

namespace haul::crypto {

constexpr std::size_t kTagSize = 16;
using Key = std::array<std::uint8_t, 32>;

// One key. The nonce is the packet number, laid out as Noise does for each cipher.
class PacketCipher {
 public:
  virtual ~PacketCipher() = default;

  // Writes plain.size() + kTagSize bytes to `out`, which is either `plain` itself or apart from it.
  virtual void seal(std::uint64_t nonce, Bytes header, Bytes plain, std::uint8_t* out) = 0;
  // In place; `sealed` ends in the tag and is at least that long. After a failure it holds rubbish.
  virtual bool open(std::uint64_t nonce, Bytes header, MutableBytes sealed) = 0;
};

// AES-256-GCM is offered only where the processor has instructions for it.
bool is_available(Cipher cipher);
// The cipher must be available.
std::unique_ptr<PacketCipher> make_packet_cipher(Cipher cipher, const Key& key);
// The library behind make_packet_cipher().
std::string_view back_end(Cipher cipher);

}  // namespace haul::crypto
