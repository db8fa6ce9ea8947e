#include "haul/key.hpp"

#include <stdexcept>

#include "base/text.hpp"
#include "crypto/entropy.hpp"
#include "crypto/packet_cipher.hpp"
#include "crypto/sodium.hpp"

namespace haul {
namespace {

struct Kind {
  std::string_view prefix;
  std::string_view name;
};

constexpr Kind kShared{"haulkey", "shared key"};
constexpr Kind kPublic{"haulpub", "public key"};
constexpr Kind kPrivate{"haulsec", "private key"};
constexpr std::string_view kVersion = "1-";
constexpr int kBase64 = sodium_base64_VARIANT_URLSAFE_NO_PADDING;
constexpr std::size_t kDigits = 43;

std::string encode(const Kind& kind, const crypto::Key& bytes) {
  std::array<char, kDigits + 1> digits{};
  sodium_bin2base64(digits.data(), digits.size(), bytes.data(), bytes.size(), kBase64);
  return std::string(kind.prefix).append(kVersion).append(digits.data());
}

crypto::Key decode(const Kind& kind, std::string_view text) {
  const std::string name(kind.name);
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  text = trimmed(text);
  if (text.empty()) throw std::invalid_argument("the " + name + " is empty");
  for (const Kind& other : {kShared, kPublic, kPrivate}) {
    if (other.prefix != kind.prefix && text.starts_with(other.prefix)) {
      throw std::invalid_argument("this is a " + std::string(other.name) + ", not a " + name);
    }
  }
  if (!text.starts_with(kind.prefix)) {
    throw std::invalid_argument("a " + name + " starts with \"" + std::string(kind.prefix).append(kVersion) +
                                '"');
  }
  text.remove_prefix(kind.prefix.size());
  if (!text.starts_with(kVersion)) {
    throw std::invalid_argument("the " + name + " is damaged, or has a format from a newer haul");
  }
  text.remove_prefix(kVersion.size());
  if (text.size() != kDigits) {
    throw std::invalid_argument("the " + name + " has " + std::to_string(text.size()) +
                                " characters after its prefix, not " + std::to_string(kDigits));
  }
  crypto::Key bytes{};
  if (sodium_base642bin(bytes.data(), bytes.size(), text.data(), text.size(), nullptr, nullptr, nullptr,
                        kBase64) != 0) {
    throw std::invalid_argument("the " + name + " has a character that does not belong in it");
  }
  return bytes;
}

}  // namespace

SharedKey SharedKey::generate() { return crypto::draw<SharedKey>(crypto::system_entropy); }
SharedKey SharedKey::parse(std::string_view text) { return {decode(kShared, text)}; }
std::string SharedKey::to_string() const { return encode(kShared, bytes); }

PublicKey PublicKey::parse(std::string_view text) { return {decode(kPublic, text)}; }
std::string PublicKey::to_string() const { return encode(kPublic, bytes); }

PrivateKey PrivateKey::generate() { return crypto::draw<PrivateKey>(crypto::system_entropy); }
PrivateKey PrivateKey::parse(std::string_view text) { return {decode(kPrivate, text)}; }
std::string PrivateKey::to_string() const { return encode(kPrivate, bytes); }

PublicKey PrivateKey::public_key() const {
  crypto::require_sodium();
  PublicKey key;
  crypto_scalarmult_base(key.bytes.data(), bytes.data());
  return key;
}

}  // namespace haul
