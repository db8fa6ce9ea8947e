#include "tools/common/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cctype>
#include <cmath>

namespace haul::tools {

Character first_character(std::string_view text) {
  const auto lead = static_cast<std::uint8_t>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const auto size = static_cast<std::size_t>(std::countl_one(lead));
  if (size < 2 || size > 4 || size > text.size()) return {};
  std::uint32_t code = lead & (0x7fU >> size);
  for (const char next : text.substr(1, size - 1)) {
    if ((next & 0xc0) != 0x80) return {};
    code = code << 6 | (next & 0x3f);
  }
  constexpr std::array<std::uint32_t, 3> kSmallest = {0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  if (code < kSmallest[size - 2] || code > 0x10ffff || surrogate) return {};
  return {code, size};
}

bool is_control(std::uint32_t code) {
  const bool layout = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return code < 0x20 || (code >= 0x7f && code < 0xa0) || layout;
}

std::string escaped(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const Character next = first_character(text);
    const std::string_view bytes = text.substr(0, next.size);
    if (next.code && !is_control(*next.code)) {
      result += bytes;
    } else if (next.code == '\n') {
      result += "\\n";
    } else {
      for (const char byte : bytes) result += fmt::format("\\x{:02x}", static_cast<std::uint8_t>(byte));
    }
    text.remove_prefix(next.size);
  }
  return result;
}

std::string shell_quoted(std::string_view word) {
  const auto plain = [](unsigned char each) {
    return std::isalnum(each) != 0 || std::string_view("_-+.,:/@%").find(each) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, plain)) return std::string(word);
  std::string result = "'";
  for (const char each : word) result += each == '\'' ? "'\\''" : std::string(1, each);
  return result + "'";
}

std::string format_percent(double share) {
  const double percent = share * 100;
  if (percent == 0 || !std::isfinite(percent)) return "0%";
  const int decimals = std::clamp(1 - static_cast<int>(std::floor(std::log10(std::abs(percent)))), 0, 6);
  return fmt::format("{:.{}f}%", percent, decimals);
}

std::string hang(std::string_view start, std::string_view text) {
  constexpr std::size_t kWidth = 100;
  const std::size_t room = kWidth - std::min(start.size(), kWidth / 2);
  std::string result(start);
  while (true) {
    std::size_t stop = std::min(text.find('\n'), text.size());
    if (stop > room) stop = std::min(stop, text.rfind(' ', room));
    result += text.substr(0, stop);
    if (stop == text.size()) return result;
    result += '\n' + std::string(start.size(), ' ');
    text.remove_prefix(stop + 1);
  }
}

}  // namespace haul::tools
