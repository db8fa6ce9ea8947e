#include "tools/common/json.hpp"

#include <fmt/core.h>

#include <cmath>

#include "tools/common/text.hpp"

namespace haul::tools {

Json::Json(double value) {
  const bool large = std::abs(value) >= 1e6 && std::abs(value) < 1e18;
  text_ = !std::isfinite(value) ? "null"
          : large               ? fmt::format("{:.0f}", value)
                                : fmt::format("{:.9g}", value);
}

// Escapes more than JSON demands, since these lines are also read on terminals.
Json::Json(std::string_view value) : text_("\"") {
  while (!value.empty()) {
    const Character next = first_character(value);
    if (!next.code || is_control(*next.code)) {
      text_ += fmt::format("\\u{:04x}", next.code.value_or(0xfffd));
    } else {
      if (next.code == '"' || next.code == '\\') text_ += '\\';
      text_ += value.substr(0, next.size);
    }
    value.remove_prefix(next.size);
  }
  text_ += '"';
}

Json::Json(const Fields& object) : text_("{" + object.text_ + "}") {}

Fields::Fields(std::initializer_list<std::pair<std::string_view, Json>> members) {
  for (const auto& [name, value] : members) add(name, value);
}

Fields& Fields::add(std::string_view name, const Json& value) {
  text_ += (text_.empty() ? "" : ",") + Json(name).text() + ":" + value.text();
  return *this;
}

Fields& Fields::add(const Fields& more) {
  text_ += (text_.empty() || more.text_.empty() ? "" : ",") + more.text_;
  return *this;
}

}  // namespace haul::tools
