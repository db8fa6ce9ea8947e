// JSON to be written. It is held as text, which keeps the JSON library out of this header.
#pragma once

#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace haul::tools {

class Fields;

class Json {
 public:
  Json(std::nullptr_t) : text_("null") {}
  Json(bool value) : text_(value ? "true" : "false") {}
  Json(std::integral auto value) : text_(std::to_string(value)) {}
  Json(double value);            // null unless finite
  Json(std::string_view value);  // bytes that are not UTF-8 become U+FFFD
  Json(const std::string& value) : Json(std::string_view(value)) {}
  Json(const char* value) : Json(std::string_view(value)) {}
  Json(const Fields& object);
  template <typename T>
  Json(const std::optional<T>& value) : Json(value ? Json(*value) : Json(nullptr)) {}
  template <typename T>
  Json(const std::vector<T>& items) : text_("[") {
    for (const T& item : items) text_ += (text_.size() > 1 ? "," : "") + Json(item).text();
    text_ += ']';
  }

  const std::string& text() const { return text_; }

 private:
  std::string text_;
};

// The members of an object, in order: Fields{{"bytes", 12}, {"flows", std::vector<Fields>{...}}}.
class Fields {
 public:
  Fields() = default;
  Fields(std::initializer_list<std::pair<std::string_view, Json>> members);

  Fields& add(std::string_view name, const Json& value);
  Fields& add(const Fields& more);

 private:
  friend class Json;
  std::string text_;
};

}  // namespace haul::tools
