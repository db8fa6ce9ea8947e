#include "tools/files/gauges.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace haul::tools {
namespace {

constexpr double kMillion = 1e6;
// Keeps sums of a few from overflowing.
constexpr std::uint64_t kLargest = std::uint64_t{1} << 60;

void for_each_value(Wishes& wishes, auto visit) {
  visit("wanted_cc", wishes.cc);
  visit("wanted_max_rate_bps", wishes.max_rate_bps);
}

void for_each_value(Gauges& gauges, auto visit) {
  auto& statistics = gauges.statistics;
  visit("cc", statistics.controller);
  visit("rtt_ns", statistics.rtt);
  visit("min_rtt_ns", statistics.min_rtt);
  visit("window", statistics.window);
  visit("bytes_acked", statistics.bytes_acked);
  visit("packets_sent", statistics.packets_sent);
  visit("packets_acked", statistics.packets_acked);
  visit("packets_lost", statistics.packets_lost);
  visit("ecn_marks", statistics.ecn_marks);
  visit("application_wait_ns", statistics.waited_for_application);
  visit("peer_wait_ns", statistics.waited_for_peer);
  visit("controller_wait_ns", statistics.waited_for_controller);
  visit("cap_wait_ns", statistics.waited_for_rate_cap);
  visit("socket_drops", statistics.socket_drops);
  visit("socket_buffer", statistics.socket_buffer);
  visit("elapsed_ns", gauges.elapsed);
  visit("running_ppm", gauges.load.running);
  visit("waiting_ppm", gauges.load.waiting);
}

std::string written(const std::string& text) { return text; }
std::uint64_t written(std::uint64_t count) { return count; }
std::int64_t written(Duration duration) { return duration.count(); }
std::int64_t written(double share) { return static_cast<std::int64_t>(share * kMillion); }

std::uint64_t number_in(std::string_view text) {
  std::uint64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return std::min(number, kLargest);
}

void read(std::string_view value, std::string& text) { text = value; }
void read(std::string_view value, std::uint64_t& count) { count = number_in(value); }
void read(std::string_view value, Duration& duration) { duration = Duration(number_in(value)); }
void read(std::string_view value, double& share) { share = static_cast<double>(number_in(value)) / kMillion; }

template <typename Values>
std::string text_of(Values values) {
  std::string text;
  for_each_value(values, [&](std::string_view name, const auto& value) {
    text += fmt::format("{}{}={}", text.empty() ? "" : " ", name, written(value));
  });
  return text;
}

template <typename Values>
Values values_in(std::string_view text) {
  Values values;
  while (!text.empty()) {
    const std::string_view word = text.substr(0, text.find(' '));
    text.remove_prefix(std::min(text.size(), word.size() + 1));
    const std::size_t equals = word.find('=');
    for_each_value(values, [&](std::string_view name, auto& value) {
      if (equals != std::string_view::npos && word.substr(0, equals) == name)
        read(word.substr(equals + 1), value);
    });
  }
  return values;
}

}  // namespace

std::string to_text(const Gauges& gauges) { return text_of(gauges); }

std::string to_text(Wishes wishes) {
  std::erase(wishes.cc, ' ');  // as in "fixed:rate=50 Mbps"
  return wishes.cc.empty() && wishes.max_rate_bps == 0 ? "" : text_of(wishes);
}

Gauges parse_gauges(std::string_view text) { return values_in<Gauges>(text); }
Wishes parse_wishes(std::string_view text) { return values_in<Wishes>(text); }

}  // namespace haul::tools
