// Small jobs on strings.
#pragma once

#include <string>
#include <string_view>

#include "base/units.hpp"

namespace haul {

constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

// Without the white space around it.
std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
// What is pasted from mail, chat, a web page or a PDF has no-break and zero-width spaces.
std::string with_plain_spaces(std::string_view text);

template <typename Words>
std::string joined(const Words& words, std::string_view between = ", ") {
  std::string list;
  for (const auto& word : words) list.append(list.empty() ? "" : between).append(word);
  return list;
}

inline Bytes bytes_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

}  // namespace haul
