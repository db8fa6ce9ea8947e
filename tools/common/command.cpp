#include "tools/common/command.hpp"

#include <fmt/core.h>

#include <charconv>

namespace haul::tools {

Argument& Argument::required() {
  is_required = true;
  return *this;
}

Argument& Argument::repeated() {
  is_repeated = true;
  return *this;
}

Argument& Argument::hidden() {
  is_hidden = true;
  return *this;
}

Argument& Command::flag(std::string names, std::string help, bool& target) {
  return option(std::move(names), "", std::move(help), [&target](const std::string&) { target = true; });
}

Argument& Command::option(std::string names, std::string value_name, std::string help, Store store) {
  arguments.push_back({std::move(names), std::move(value_name), std::move(help), std::move(store)});
  return arguments.back();
}

Argument& Command::option(std::string names, std::string value_name, std::string help, std::string& target) {
  return option(std::move(names), std::move(value_name), std::move(help),
                [&target](const std::string& value) { target = value; });
}

Argument& Command::option(std::string names, std::string value_name, std::string help,
                          std::vector<std::string>& target) {
  return option(std::move(names), std::move(value_name), std::move(help),
                [&target](const std::string& value) { target.push_back(value); })
      .repeated();
}

Argument& Command::positional(std::string value_name, std::string help, std::string& target) {
  return option("", std::move(value_name), std::move(help), target);
}

Argument& Command::positional(std::string value_name, std::string help, std::vector<std::string>& target) {
  return option("", std::move(value_name), std::move(help), target);
}

std::function<unsigned(const std::string&)> whole_number(unsigned low, unsigned high) {
  return [low, high](const std::string& text) {
    unsigned value = 0;
    const char* end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data(), end, value);
    if (error != std::errc() || stop != end || value < low || value > high) {
      throw std::invalid_argument(fmt::format("\"{}\" is not a whole number from {} to {}", text, low, high));
    }
    return value;
  };
}

}  // namespace haul::tools
