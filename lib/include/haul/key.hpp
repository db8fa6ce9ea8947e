// Keys. Each has a one-line text form that names its kind and its format's version.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace haul {

// parse() allows a byte-order mark and white space around a key. It throws std::invalid_argument, with a
// message that never repeats the text.

// A secret that both ends hold.
struct SharedKey {
  std::array<std::uint8_t, 32> bytes{};

  static SharedKey generate();
  static SharedKey parse(std::string_view text);
  std::string to_string() const;
};

struct PublicKey {
  std::array<std::uint8_t, 32> bytes{};

  static PublicKey parse(std::string_view text);
  std::string to_string() const;
  friend bool operator==(const PublicKey&, const PublicKey&) = default;
};

// One end's own identity.
struct PrivateKey {
  std::array<std::uint8_t, 32> bytes{};

  static PrivateKey generate();
  static PrivateKey parse(std::string_view text);
  std::string to_string() const;
  PublicKey public_key() const;
};

}  // namespace haul
