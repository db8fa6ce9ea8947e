#include "tools/perf/delays.hpp"

#include <algorithm>
#include <cmath>

namespace haul::tools::perf {
namespace {

constexpr std::size_t kMostKept = 8192;

std::size_t rank(std::size_t count, double share) { return std::lround(share * double(count - 1)); }

}  // namespace

void Delays::add(Duration delay) {
  if (seen_++ % stride_ != 0) return;
  if (kept_.size() == kMostKept) {
    for (std::size_t i = 0; i < kMostKept / 2; ++i) kept_[i] = kept_[2 * i];
    kept_.resize(kMostKept / 2);
    stride_ *= 2;
  }
  kept_.push_back(delay);
}

std::vector<Duration> Delays::percentiles() const {
  std::vector<Duration> sorted = kept_;
  std::ranges::sort(sorted);
  std::vector<Duration> result;
  for (int percent = 0; percent <= 100 && !sorted.empty(); ++percent) {
    result.push_back(sorted[rank(sorted.size(), percent / 100.0)]);
  }
  return result;
}

Duration quantile(std::vector<Duration> values, double share) {
  std::ranges::sort(values);
  return values.empty() ? Duration() : values[rank(values.size(), share)];
}

}  // namespace haul::tools::perf
