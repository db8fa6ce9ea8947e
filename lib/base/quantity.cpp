#include "base/quantity.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <initializer_list>
#include <stdexcept>

#include "base/text.hpp"

namespace haul {
namespace {

// Far beyond any real use, yet safe to add to a time or to multiply by a packet's size.
constexpr double kMaxSeconds = 1e9;
constexpr double kMaxBytes = 1e18;
constexpr double kMaxPackets = 1e12;
constexpr double kMaxBitsPerSecond = 1e15;

struct Kind {
  const char* name;
  const char* examples;
};
constexpr Kind kRate{"a rate", "100Mbit or 12MB/s"};
constexpr Kind kSize{"a size", "300KB or 4MiB"};
constexpr Kind kAmount{"a size", "300KB, 4MiB or 1000p (packets)"};
constexpr Kind kDuration{"a duration", "50ms or 2s"};
constexpr Kind kFraction{"a fraction", "1% or 0.01"};
constexpr Kind kNumber{"a number", "400 or 0.5"};

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

// A number and the unit that follows it.
class Quantity {
 public:
  Quantity(std::string_view text, Kind kind) : text_(trimmed(text)), kind_(kind) {
    const auto [end, error] = std::from_chars(text_.data(), text_.data() + text_.size(), value_);
    if (error == std::errc::result_out_of_range) reject("it is out of range");
    if (error != std::errc() || !std::isfinite(value_)) reject("it does not start with a number");
    if (std::signbit(value_)) reject("it is negative");
    digits_ = text_.substr(0, end - text_.data());
    unit_ = trimmed(text_.substr(digits_.size()));
    if (unit_.starts_with(',')) reject("it has a comma");
  }

  double value() const { return value_; }
  std::string_view unit() const { return unit_; }

  double times(double factor, double limit) const {
    if (value_ * factor > limit) reject("it is too large");
    return value_ * factor;
  }

  // Removes k, M, G or T, or Ki, Mi, Gi or Ti, from the unit. Nobody means millibits, so case is free.
  double take_prefix() {
    const std::string unit = lower_case(unit_);
    const std::size_t index = unit.empty() ? std::string_view::npos : std::string_view("kmgt").find(unit[0]);
    if (index == std::string_view::npos) return 1;
    const bool binary = unit.size() > 1 && unit[1] == 'i';
    prefix_ = unit_.substr(0, binary ? 2 : 1);
    unit_.remove_prefix(prefix_.size());
    return std::pow(binary ? 1024 : 1000, index + 1);
  }

  [[noreturn]] void reject(const std::string& cause) const {
    throw std::invalid_argument(quoted() + " is not " + kind_.name + ": " + cause + "; write it like " +
                                kind_.examples);
  }
  [[noreturn]] void reject_unit() const { reject("its unit is unknown"); }
  [[noreturn]] void reject_as_ambiguous(const char* one, const char* other) const {
    const std::string stem = std::string(digits_).append(prefix_);
    throw std::invalid_argument(quoted() + " is ambiguous: write " + stem + one + " or " + stem + other);
  }

 private:
  std::string quoted() const { return '"' + std::string(text_) + '"'; }

  std::string_view text_;
  Kind kind_;
  double value_ = 0;
  std::string_view digits_;
  std::string_view prefix_;
  std::string_view unit_;
};

std::uint64_t to_bytes(Quantity& quantity) {
  const double factor = quantity.take_prefix();
  if (!is_one_of(lower_case(quantity.unit()), {"", "b", "byte", "bytes"})) quantity.reject_unit();
  return std::llround(quantity.times(factor, kMaxBytes));
}

std::string with_prefix(double value, const std::array<const char*, 5>& units) {
  std::size_t index = 0;
  for (; value >= 999.5 && index + 1 < units.size(); ++index) value /= 1000;
  return format_number(value) + ' ' + units[index];
}

}  // namespace

Rate parse_rate(std::string_view text) {
  Quantity quantity(text, kRate);
  if (quantity.unit().empty() && quantity.value() > 0) quantity.reject_as_ambiguous("Mbit", "bit");
  const bool all_lower = lower_case(quantity.unit()) == quantity.unit();
  const bool all_upper = quantity.unit().ends_with("BPS");
  double factor = quantity.take_prefix();
  const std::string unit = lower_case(quantity.unit());

  if (is_one_of(unit, {"b", "b/s", "b/sec", "bps"})) {
    // Only the letter's case tells bits from bytes, and "mb/s" or "MBPS" shows no care for case.
    const bool capital = quantity.unit().starts_with('B');
    const bool careless = unit == "bps" ? all_upper : all_lower;
    if (careless || (unit == "b" && capital)) quantity.reject_as_ambiguous("bit", "B/s");
    if (capital) factor *= 8;
  } else if (is_one_of(unit, {"byte/s", "bytes/s", "byte/sec", "bytes/sec"})) {
    factor *= 8;
  } else if (!is_one_of(unit, {"", "bit", "bits", "bit/s", "bits/s", "bit/sec", "bits/sec"})) {
    quantity.reject_unit();
  }
  const double bps = quantity.times(factor, kMaxBitsPerSecond);
  if (bps < 1) quantity.reject("it must be above zero");
  return Rate::from_bps(bps);
}

std::uint64_t parse_size(std::string_view text) {
  Quantity quantity(text, kSize);
  return to_bytes(quantity);
}

std::uint32_t parse_mtu(std::string_view text) {
  const std::uint64_t size = parse_size(text);
  if (size < kMinMtu || size > kMaxMtu)
    throw std::invalid_argument('"' + std::string(text) + "\" is not from 576 to 65535 bytes");
  return size;
}

Amount parse_amount(std::string_view text) {
  Quantity quantity(text, kAmount);
  if (quantity.unit().empty() && quantity.value() > 0) quantity.reject_as_ambiguous("p (packets)", "B");
  if (!is_one_of(lower_case(quantity.unit()), {"p", "pkt", "pkts", "packet", "packets"})) {
    return {to_bytes(quantity), Amount::Unit::kBytes};
  }
  const double packets = quantity.times(1, kMaxPackets);
  if (packets != std::floor(packets)) quantity.reject("packets come whole");
  return {static_cast<std::uint64_t>(packets), Amount::Unit::kPackets};
}

Duration parse_duration(std::string_view text) {
  const Quantity quantity(text, kDuration);
  const std::string unit = lower_case(quantity.unit());
  const auto in = [&](double unit_seconds) {
    return Duration(std::llround(quantity.times(unit_seconds, kMaxSeconds) * 1e9));
  };
  if (unit.empty() && quantity.value() == 0) return Duration::zero();
  if (unit.empty()) quantity.reject_as_ambiguous("ms", "s");
  if (unit == "ns") return in(1e-9);
  if (is_one_of(unit, {"us", "µs", "μs", "usec"})) return in(1e-6);
  if (is_one_of(unit, {"ms", "msec"})) return in(1e-3);
  if (is_one_of(unit, {"s", "sec", "secs", "second", "seconds"})) return in(1);
  if (is_one_of(unit, {"m", "min", "mins", "minute", "minutes"})) return in(60);
  if (is_one_of(unit, {"h", "hr", "hour", "hours"})) return in(3600);
  quantity.reject_unit();
}

double parse_fraction(std::string_view text) {
  const Quantity quantity(text, kFraction);
  if (quantity.unit() == "%") return quantity.times(1, 100) / 100;
  if (!quantity.unit().empty()) quantity.reject_unit();
  if (trimmed(text) == "1") quantity.reject_as_ambiguous("%", "00%");
  if (quantity.value() > 1) quantity.reject("it is above 1 and has no % sign");
  return quantity.value();
}

double parse_number(std::string_view text) {
  const Quantity quantity(text, kNumber);
  if (quantity.unit() == "%") return quantity.value() / 100;
  if (!quantity.unit().empty()) quantity.reject("it takes no unit");
  return quantity.value();
}

std::string format_number(double number) {
  std::array<char, 32> text{};
  const bool whole = std::abs(number) >= 100 && std::abs(number) < 1e15;
  std::snprintf(text.data(), text.size(), whole ? "%.0f" : "%.3g", number);
  return text.data();
}

std::string format_rate(Rate rate) {
  if (rate == Rate::unlimited()) return "unlimited";
  return with_prefix(rate.bps(), {"bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s"});
}

std::string format_size(std::uint64_t bytes) {
  return with_prefix(static_cast<double>(bytes), {"B", "KB", "MB", "GB", "TB"});
}

std::string format_duration(Duration duration) {
  const double time = seconds(duration);
  if (time == 0) return "0 s";
  if (std::abs(time) < 0.9995) {
    return format_number(time * 1e3) + " ms";
  }
  if (time < 99.95) return format_number(time) + " s";
  const long long whole = std::llround(time);
  if (whole < 3600) return std::to_string(whole / 60) + " min " + std::to_string(whole % 60) + " s";
  return std::to_string(whole / 3600) + " h " + std::to_string(whole % 3600 / 60) + " min";
}

}  // namespace haul
