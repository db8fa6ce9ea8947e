#pragma once

#include <algorithm>
#include <cmath>

namespace haul::cc {

// How many packets a delay-based flow keeps queued when it is given no alpha: 7 ms of them at 100 Mbit/s,
// 2 ms at 10 Gbit/s. It grows more slowly than the rate, or nothing would pull flows towards even shares.
inline double default_alpha(double packets_per_second) {
  return std::max(4.0, 0.15 * std::cbrt(packets_per_second * packets_per_second));
}

}  // namespace haul::cc
