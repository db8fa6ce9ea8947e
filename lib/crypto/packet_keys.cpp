#include "crypto/packet_keys.hpp"

#include "base/text.hpp"
#include "crypto/kdf.hpp"

namespace haul::crypto {

PacketKeys::PacketKeys(Cipher cipher, const Key& secret, CipherFactory factory)
    : cipher_(cipher), factory_(std::move(factory)), secret_(secret), current_(derive()) {}

PacketKeys::~PacketKeys() { wipe(secret_); }

bool PacketKeys::open(std::uint64_t packet, Bytes header, MutableBytes sealed) {
  const std::uint64_t epoch = key_epoch(packet);
  if (epoch == epoch_) return current_->open(packet, header, sealed);
  if (epoch + 1 == epoch_) return previous_->open(packet, header, sealed);
  if (epoch != epoch_ + 1) return false;
  if (!next_) next_ = derive();
  if (!next_->open(packet, header, sealed)) return false;
  advance();
  return true;
}

std::unique_ptr<PacketCipher> PacketKeys::derive() {
  auto outputs = hkdf(secret_, bytes_of("haul packet key"));
  secret_ = to_key(outputs[0]);
  auto cipher = factory_(cipher_, to_key(outputs[1]));
  for (Digest& output : outputs) wipe(output);
  return cipher;
}

void PacketKeys::advance() {
  previous_ = std::move(current_);
  current_ = next_ ? std::move(next_) : derive();
  ++epoch_;
}

}  // namespace haul::crypto
