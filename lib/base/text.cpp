#include "base/text.hpp"

#include <algorithm>
#include <array>

namespace haul {

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return lower;
}

std::string with_plain_spaces(std::string_view text) {
  // The last two, a byte order mark and DOS's end of file, are left where files were joined.
  constexpr std::array<std::string_view, 7> kSpaces = {"\u00a0", "\u2009",       "\u202f", "\u3000",
                                                       "\u200b", kByteOrderMark, "\x1a"};
  std::string plain;
  while (!text.empty()) {
    const auto space = std::ranges::find_if(kSpaces, [&](auto each) { return text.starts_with(each); });
    const bool is_space = space != kSpaces.end();
    plain += is_space ? ' ' : text.front();
    text.remove_prefix(is_space ? space->size() : 1);
  }
  return plain;
}

}  // namespace haul
