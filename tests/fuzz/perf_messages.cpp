// What a peer that holds the key can put on a measurement's control stream.
#include <cstdlib>
#include <stdexcept>

#include "tools/perf/messages.hpp"

using haul::tools::perf::decode;
using haul::tools::perf::encode;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string written;
  try {
    written = encode(decode({reinterpret_cast<const char*>(data), size}));
  } catch (const std::invalid_argument&) {
    return 0;
  }
  // What was accepted once must be accepted again, and mean the same.
  if (encode(decode(written)) != written) std::abort();
  return 0;
}
