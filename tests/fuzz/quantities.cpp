// Rates, sizes, times and controllers, as people type them.
#include <cmath>
#include <stdexcept>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "haul/controller.hpp"
#include "tests/fuzz/ensure.hpp"

namespace haul {
namespace {

template <typename Parse>
void accepts_or_explains(Parse parse) {
  try {
    ensure(parse(), "what is accepted is in range");
  } catch (const std::invalid_argument& error) {
    ensure(*error.what() != '\0', "a mistake is named");
  }
}

void parse_every_way(std::string_view text) {
  accepts_or_explains([&] { return parse_rate(text).bps() >= 1 && !format_rate(parse_rate(text)).empty(); });
  accepts_or_explains([&] { return !format_size(parse_size(text)).empty(); });
  accepts_or_explains([&] { return parse_amount(text) == parse_amount(trimmed(text)); });
  accepts_or_explains(
      [&] { return parse_duration(text).count() >= 0 && !format_duration(parse_duration(text)).empty(); });
  accepts_or_explains([&] { return parse_fraction(text) >= 0 && parse_fraction(text) <= 1; });
  accepts_or_explains(
      [&] { return std::isfinite(parse_number(text)) && !format_number(parse_number(text)).empty(); });
  accepts_or_explains([&] { return controller(text)() != nullptr; });
}

}  // namespace
}  // namespace haul

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  haul::parse_every_way({reinterpret_cast<const char*>(data), size});
  return 0;
}
