#pragma once

#include <functional>

#include "base/units.hpp"

namespace haul::crypto {

// Fills a buffer with bytes that nobody can guess.
using Entropy = std::function<void(MutableBytes)>;

void system_entropy(MutableBytes out);

template <typename T>
T draw(const Entropy& entropy) {
  T value{};
  entropy({reinterpret_cast<std::uint8_t*>(&value), sizeof(value)});
  return value;
}

}  // namespace haul::crypto
