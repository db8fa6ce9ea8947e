#pragma once

#include <string>
#include <vector>

namespace haul::tools::report {

struct Unit {
  std::string name;
  double size = 1;
};

// Round limits and ticks that cover a range of values.
class Axis {
 public:
  // `units` rise in size, and the largest that suits is used.
  Axis(double low, double high, const std::vector<Unit>& units, int most_ticks);
  // Ends at `high` rather than at the next tick.
  void end_at(double high);

  // From 0 to 1.
  double position(double value) const { return (value - low_) / (high_ - low_); }
  std::vector<double> ticks() const;
  std::string label(double value) const;
  const std::string& unit() const { return unit_.name; }

 private:
  Unit unit_;
  double step_ = 1;
  double low_ = 0;
  double high_ = 1;
};

}  // namespace haul::tools::report
