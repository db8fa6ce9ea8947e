// Charts as SVG that stands alone or goes inline: no script, no style sheet, nothing to fetch.
#pragma once

#include "tools/report/axis.hpp"

namespace haul::tools::report {

struct Point {
  double x = 0;
  double y = 0;
};

struct Series {
  enum class Style { kPlain, kTotal, kReference };

  std::string label;  // those with the same label share a colour and an entry in the legend
  std::vector<Point> points;
  Style style = Style::kPlain;
  std::size_t colour = 0;
};

struct Chart {
  std::string title;
  std::vector<Unit> y_units;
  std::string x_title;
  std::vector<Unit> x_units;
  // Faint dots, and a mark at the mean of each series, rather than lines.
  bool is_scatter = false;
  std::vector<Series> series;
};

struct Size {
  int width = 0;
  int height = 0;  // the legend comes on top of this
};

std::string to_svg(const Chart& chart, Size size);

}  // namespace haul::tools::report
