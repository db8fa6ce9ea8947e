#include "crypto/entropy.hpp"

#include "crypto/sodium.hpp"

namespace haul::crypto {

void system_entropy(MutableBytes out) {
  require_sodium();
  randombytes_buf(out.data(), out.size());
}

}  // namespace haul::crypto
