// A link's settings as text. Scenario files and the router's options share these names and forms.
#pragma once

#include <span>
#include <string_view>

#include "router/config.hpp"

namespace haul::router {

struct Setting {
  std::string_view name;  // with underscores; an option has dashes in their place
  std::string_view value_name;
  std::string_view help;
  // Throws std::invalid_argument, naming the mistake.
  void (*apply)(LinkConfig& link, std::string_view value);
  bool is_repeated = false;
};

std::span<const Setting> settings();

// These throw std::invalid_argument too.
Duration parse_delay(std::string_view text);   // at most a minute
Duration parse_moment(std::string_view text);  // at most 30 days
// For mistakes that take two settings to make.
void check(const LinkConfig& link);

}  // namespace haul::router
