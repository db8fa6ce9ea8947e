#pragma once

#include <algorithm>
#include <initializer_list>
#include <string_view>
#include <utility>
#include <vector>

#include "router/link.hpp"
#include "router/settings.hpp"
#include "wire/header.hpp"

namespace haul::router {

using Words = std::initializer_list<std::pair<std::string_view, std::string_view>>;

// At 12 Mbit/s, unless told otherwise, so that a full packet takes 1 ms.
inline LinkConfig link_with(Words words) {
  LinkConfig link{.rate = 12_Mbit};
  for (const auto& [name, value] : words) {
    std::ranges::find(settings(), name, &Setting::name)->apply(link, value);
  }
  check(link);
  return link;
}

// A link with a clock, and what has come out of it.
class Bench {
 public:
  explicit Bench(const LinkConfig& config, std::uint64_t seed = 1) : link_(config, {}, seed) {}
  explicit Bench(Words words) : Bench(link_with(words)) {}

  // Numbers them in their tags.
  void offer(int count, Duration gap, Packet packet = {.size = 1500}) {
    for (; count > 0; --count, wait(gap)) {
      packet.tag = offered_++;
      link_.send(now_, packet);
    }
  }
  void wait(Duration time) {
    now_ += time;
    for (Time due = link_.deadline(); due <= now_; due = link_.deadline()) {
      while (auto packet = link_.receive(due)) arrivals_.push_back({due, std::move(*packet)});
    }
  }
  std::vector<TimedPacket>& drain() {
    wait(100s);
    return arrivals_;
  }
  std::vector<double> arrival_ms() {
    std::vector<double> times;
    for (const TimedPacket& each : drain()) times.push_back((each.time - Time()) / 1us / 1000.0);
    return times;
  }
  Counters counters() { return link_.counters(now_); }

 private:
  Link link_;
  Time now_;
  std::uint32_t offered_ = 0;
  std::vector<TimedPacket> arrivals_;
};

inline std::vector<std::uint8_t> haul_datagram(bool has_feedback) {
  std::vector<std::uint8_t> bytes(101, 7);
  wire::Writer out(bytes);
  wire::write_header(out, {.has_feedback = has_feedback});
  return bytes;
}

}  // namespace haul::router
