// A name with parameters, as in "kfast:alpha=400,beta=40". Controllers and queues are chosen this way.
#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/quantity.hpp"

namespace haul {

// Ask for every parameter that the name takes, then call finish(). A getter returns nothing where its key
// was not given. Ranges include both ends. Everything throws std::invalid_argument, naming the mistake.
class Spec {
 public:
  explicit Spec(std::string_view text);

  // In lower case, as are the keys.
  const std::string& name() const { return name_; }
  bool has_parameters() const { return !given_.empty(); }

  std::optional<double> number(std::string_view key, double low, double high);
  std::optional<double> fraction(std::string_view key);
  std::optional<Rate> rate(std::string_view key, Rate low = Rate(), Rate high = Rate::unlimited());
  std::optional<Duration> duration(std::string_view key, Duration low, Duration high);
  std::optional<Amount> amount(std::string_view key);
  // on, off, true, false, yes, no, 1 or 0; the key alone means on.
  std::optional<bool> flag(std::string_view key);
  std::optional<std::string> choice(std::string_view key, std::initializer_list<std::string_view> choices);

  // Rejects a key that no getter asked for, and lists those that were.
  void finish() const;
  // For mistakes that only the caller can see, such as a missing key or two that conflict.
  [[noreturn]] void reject(const std::string& cause) const;

 private:
  struct Parameter {
    std::string key;
    std::string value;
  };

  void add(std::string_view parameter);
  const Parameter* find(std::string_view key) const;
  template <class Value>
  std::optional<Value> get(std::string_view key, Value (*parse)(std::string_view));
  template <class Value>
  std::optional<Value> within(std::string_view key, std::optional<Value> value, Value low, Value high,
                              std::string (*format)(Value)) const;

  std::string name_;
  std::vector<Parameter> given_;
  std::vector<std::string> known_keys_;
};

}  // namespace haul
