// One direction's chain of keys. A packet's number alone decides its key, so an update needs no message,
// and no loss or reordering can put the two ends out of step.
#pragma once

#include <functional>

#include "crypto/packet_cipher.hpp"

namespace haul::crypto {

using CipherFactory = std::function<std::unique_ptr<PacketCipher>(Cipher, const Key&)>;

// Early, so that every transfer exercises the update.
constexpr std::uint64_t kFirstKeyUpdate = 256;
// At most 2^22 packets of 2^16 bytes, or 2^34 blocks, which keeps AES-GCM inside RFC 9001's margin.
constexpr std::uint64_t kPacketsPerKey = std::uint64_t{1} << 22;

constexpr std::uint64_t key_epoch(std::uint64_t packet) {
  return packet < kFirstKeyUpdate ? 0 : 1 + packet / kPacketsPerKey;
}

class PacketKeys {
 public:
  PacketKeys(Cipher cipher, const Key& secret, CipherFactory factory);
  PacketKeys(PacketKeys&&) = default;
  PacketKeys& operator=(PacketKeys&&) = default;
  ~PacketKeys();

  // Packet numbers must rise.
  void seal(std::uint64_t packet, Bytes header, Bytes plain, std::uint8_t* out) {
    while (key_epoch(packet) > epoch_) advance();
    current_->seal(packet, header, plain, out);
  }

  // Takes packets of this epoch and its two neighbours. An authentic one of the next moves the chain on.
  bool open(std::uint64_t packet, Bytes header, MutableBytes sealed);

  std::uint64_t epoch() const { return epoch_; }

 private:
  std::unique_ptr<PacketCipher> derive();
  void advance();

  Cipher cipher_;
  CipherFactory factory_;
  Key secret_;  // of the first epoch that has no cipher yet
  std::uint64_t epoch_ = 0;
  std::unique_ptr<PacketCipher> previous_;
  std::unique_ptr<PacketCipher> current_;
  std::unique_ptr<PacketCipher> next_;
};

}  // namespace haul::crypto
