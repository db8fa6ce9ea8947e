#pragma once

#include <cstddef>
#include <vector>

#include "haul/units.hpp"

namespace haul::tools::perf {

// A distribution of delays, in bounded memory: it keeps every n-th, and doubles n when it is full.
class Delays {
 public:
  void add(Duration delay);
  // From the least to the greatest in steps of 1%; none if nothing was added. Those of several flows can
  // be joined, and still go into quantile().
  std::vector<Duration> percentiles() const;

 private:
  std::vector<Duration> kept_;
  std::size_t stride_ = 1;
  std::size_t seen_ = 0;
};

// Zero if there are no values.
Duration quantile(std::vector<Duration> values, double share);

}  // namespace haul::tools::perf
