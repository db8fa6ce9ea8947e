#include "tools/report/axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace haul::tools::report {
namespace {

constexpr double kRounding = 1e-6;

double round_step(double least) {
  const double power = std::pow(10, std::floor(std::log10(least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= least * (1 - kRounding)) return factor * power;
  }
  return 10 * power;
}

}  // namespace

Axis::Axis(double low, double high, const std::vector<Unit>& units, int most_ticks) : unit_(units.front()) {
  for (const Unit& unit : units) {
    if (high >= 2 * unit.size) unit_ = unit;
  }
  if (high - low < std::max(high, unit_.size) * kRounding) high = low + std::max(unit_.size, low / 10);
  step_ = round_step((high - low) / most_ticks);
  low_ = std::floor(low / step_ + kRounding) * step_;
  high_ = std::ceil(high / step_ - kRounding) * step_;
}

void Axis::end_at(double high) {
  if (high > low_ + step_) high_ = high;
}

std::vector<double> Axis::ticks() const {
  std::vector<double> values;
  for (int i = 0; low_ + i * step_ <= high_ + step_ * kRounding; ++i) values.push_back(low_ + i * step_);
  return values;
}

std::string Axis::label(double value) const {
  const int decimals = std::max(0, -static_cast<int>(std::floor(std::log10(step_ / unit_.size) + kRounding)));
  return fmt::format("{:.{}f}", value / unit_.size, decimals);
}

}  // namespace haul::tools::report
