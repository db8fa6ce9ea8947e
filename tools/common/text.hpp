// Text for people.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace haul::tools {

struct Character {
  std::optional<std::uint32_t> code;  // empty: a byte that is not UTF-8
  std::size_t size = 1;
};

// The text must not be empty.
Character first_character(std::string_view text);
// Whether a terminal would act on it, or reorder the text around it.
bool is_control(std::uint32_t code);

// Safe on a terminal: control characters and bytes that are not UTF-8 become \n, \x1b and the like.
std::string escaped(std::string_view text);
// One word for a POSIX shell, quoted only where it needs to be.
std::string shell_quoted(std::string_view word);
// A share, as in 0.25% or 98%.
std::string format_percent(double share);
// `start`, then `text` wrapped at 100 columns with its lines aligned.
std::string hang(std::string_view start, std::string_view text);

}  // namespace haul::tools
