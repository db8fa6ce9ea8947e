#pragma once

#include <sodium.h>

#include <stdexcept>

namespace haul::crypto {

// libsodium picks its code for this processor here, so every way into it calls this first.
inline void require_sodium() {
  static const bool ready = sodium_init() >= 0;
  if (!ready) throw std::runtime_error("libsodium could not start");
}

}  // namespace haul::crypto
