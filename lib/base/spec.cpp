#include "base/spec.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/text.hpp"

namespace haul {
namespace {

bool parse_flag(std::string_view text) {
  const std::string word = lower_case(text);
  if (word.empty() || word == "on" || word == "true" || word == "yes" || word == "1") return true;
  if (word == "off" || word == "false" || word == "no" || word == "0") return false;
  throw std::invalid_argument('"' + std::string(text) + "\" is neither on nor off");
}

}  // namespace

Spec::Spec(std::string_view text) {
  // It would end any message that quotes the text.
  if (text.find('\0') != std::string_view::npos) throw std::invalid_argument("the text holds a zero byte");
  std::size_t end = text.find(':');
  name_ = lower_case(trimmed(text.substr(0, end)));
  if (name_.empty() || name_.find_first_of("=, ") != std::string::npos) {
    throw std::invalid_argument('"' + std::string(text) + "\" is not of the form NAME or NAME:key=value,...");
  }
  while (end != std::string_view::npos) {
    text.remove_prefix(end + 1);
    end = text.find(',');
    add(trimmed(text.substr(0, end)));
  }
}

void Spec::add(std::string_view parameter) {
  if (parameter.empty()) return;
  const std::size_t equals = parameter.find('=');
  const std::string key = lower_case(trimmed(parameter.substr(0, equals)));
  const std::string value(equals == std::string_view::npos ? "" : trimmed(parameter.substr(equals + 1)));
  if (equals != std::string_view::npos && (key.empty() || value.empty())) {
    reject('"' + std::string(parameter) + "\" is not of the form key=value");
  }
  if (find(key) != nullptr) reject(key + " is given twice");
  given_.push_back({key, value});
}

const Spec::Parameter* Spec::find(std::string_view key) const {
  const auto found = std::ranges::find(given_, key, &Parameter::key);
  return found == given_.end() ? nullptr : &*found;
}

template <class Value>
std::optional<Value> Spec::get(std::string_view key, Value (*parse)(std::string_view)) {
  known_keys_.emplace_back(key);
  const Parameter* parameter = find(key);
  if (parameter == nullptr) return std::nullopt;
  try {
    return parse(parameter->value);
  } catch (const std::invalid_argument& error) {
    reject(parameter->key + (parameter->value.empty() ? " needs a value" : std::string(": ") + error.what()));
  }
}

template <class Value>
std::optional<Value> Spec::within(std::string_view key, std::optional<Value> value, Value low, Value high,
                                  std::string (*format)(Value)) const {
  if (value && (*value < low || *value > high)) {
    const std::string bound = *value < low ? "at least " + format(low) : "at most " + format(high);
    reject(std::string(key) + " must be " + bound + ", not " + find(key)->value);
  }
  return value;
}

std::optional<double> Spec::number(std::string_view key, double low, double high) {
  return within(key, get(key, parse_number), low, high, format_number);
}

std::optional<double> Spec::fraction(std::string_view key) { return get(key, parse_fraction); }

std::optional<Rate> Spec::rate(std::string_view key, Rate low, Rate high) {
  return within(key, get(key, parse_rate), low, high, format_rate);
}

std::optional<Duration> Spec::duration(std::string_view key, Duration low, Duration high) {
  return within(key, get(key, parse_duration), low, high, format_duration);
}

std::optional<Amount> Spec::amount(std::string_view key) { return get(key, parse_amount); }

std::optional<bool> Spec::flag(std::string_view key) { return get(key, parse_flag); }

std::optional<std::string> Spec::choice(std::string_view key,
                                        std::initializer_list<std::string_view> choices) {
  std::optional<std::string> word = get(key, lower_case);
  if (word && std::ranges::find(choices, *word) == choices.end()) {
    reject(std::string(key) + " must be one of " + joined(choices) + ", not \"" + *word + '"');
  }
  return word;
}

void Spec::finish() const {
  for (const Parameter& parameter : given_) {
    if (std::ranges::find(known_keys_, parameter.key) != known_keys_.end()) continue;
    reject("unknown parameter \"" + parameter.key + "\"; it takes " +
           (known_keys_.empty() ? "none" : joined(known_keys_)));
  }
}

void Spec::reject(const std::string& cause) const { throw std::invalid_argument(name_ + ": " + cause); }

}  // namespace haul
