#include "tools/report/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <span>

#include "tools/common/text.hpp"
#include "tools/report/markup.hpp"

namespace haul::tools::report {
namespace {

// Neighbours differ in lightness too, for colour-blind readers and for print.
constexpr std::array kColours = {"#1f6fd0", "#e8710a", "#12936b", "#c2266d", "#7a52c7",
                                 "#b08c00", "#1aa7c4", "#8c5a3c", "#e377c2", "#6b8e23"};
constexpr int kLeft = 52;
constexpr int kRight = 18;
constexpr int kBottom = 42;
constexpr int kTitleHeight = 30;
constexpr int kLegendRow = 19;
constexpr std::size_t kMostLegendEntries = 20;
constexpr std::size_t kLongestLabel = 48;
constexpr std::size_t kMostLinePoints = 400;
constexpr std::size_t kMostDots = 60;

struct Frame {
  Axis x;
  Axis y;
  int top;
  int bottom;
  int right;

  double across(double value) const { return kLeft + x.position(value) * (right - kLeft); }
  double down(double value) const { return bottom - y.position(value) * (bottom - top); }
};

const char* colour_of(const Series& series) {
  return series.style == Series::Style::kPlain ? kColours[series.colour % kColours.size()] : "#57606a";
}

std::string stroke_of(const Series& series) {
  return fmt::format(R"(stroke="{}" stroke-width="{}"{})", colour_of(series),
                     series.style == Series::Style::kPlain ? 1.75 : 1.25,
                     series.style == Series::Style::kReference ? R"( stroke-dasharray="5 4")" : "");
}

Point mean_of(std::span<const Point> points) {
  Point sum;
  for (const Point& point : points) sum = {sum.x + point.x, sum.y + point.y};
  return {sum.x / double(points.size()), sum.y / double(points.size())};
}

// Neighbours are averaged, which keeps the area under a line.
std::vector<Point> thinned(std::span<const Point> points, std::size_t most) {
  const std::size_t group = (points.size() + most - 1) / most;
  std::vector<Point> result;
  for (std::size_t i = 0; i < points.size(); i += group) {
    result.push_back(mean_of(points.subspan(i, std::min(group, points.size() - i))));
  }
  return result;
}

// The text, and about how wide it is.
std::pair<std::string, int> shortened(std::string_view label) {
  std::size_t size = 0;
  int width = 0;
  for (std::size_t count = 0; count < kLongestLabel && size < label.size(); ++count) {
    const std::size_t bytes = first_character(label.substr(size)).size;
    size += bytes;
    width += bytes > 2 ? 12 : 7;
  }
  return {std::string(label.substr(0, size)) + (size < label.size() ? "…" : ""), width};
}

// Gives the height that it takes.
int draw_legend(const Chart& chart, int width, std::string& svg) {
  std::set<std::string> seen;
  int x = kLeft;
  int y = kTitleHeight + 9;
  for (const Series& series : chart.series) {
    if (!seen.insert(series.label).second || seen.size() > kMostLegendEntries) continue;
    const auto [label, label_width] = shortened(series.label);
    if (x > kLeft && x + 22 + label_width > width) {
      x = kLeft;
      y += kLegendRow;
    }
    svg += fmt::format(R"(<path d="M{} {}h16" {}/><text x="{}" y="{}">{}</text>)", x, y, stroke_of(series),
                       x + 21, y + 4, markup_escaped(label));
    x += 34 + label_width;
  }
  return y + kLegendRow - kTitleHeight;
}

Frame frame_for(const Chart& chart, Size size, int top) {
  Point low{std::numeric_limits<double>::max(), 0};
  Point high;
  for (const Series& series : chart.series) {
    for (const Point& point : series.points) {
      low.x = std::min(low.x, point.x);
      high = {std::max(high.x, point.x), std::max(high.y, point.y)};
    }
  }
  const bool fits_data = chart.is_scatter && low.x <= high.x;
  Axis x(fits_data ? low.x * 0.95 : 0, high.x * (fits_data ? 1.05 : 1), chart.x_units, size.width / 75);
  if (!chart.is_scatter) x.end_at(high.x);
  return {x, Axis(0, high.y * 1.03, chart.y_units, 6), top, top + size.height - kTitleHeight - kBottom,
          size.width - kRight};
}

void draw_axes(const Chart& chart, const Frame& frame, std::string& svg) {
  svg += fmt::format(R"(<text x="12" y="21" font-size="14" font-weight="600" fill="#1f2328">{}<tspan )"
                     R"(font-weight="400" fill="#57606a"> ({})</tspan></text>)",
                     markup_escaped(chart.title), frame.y.unit());
  for (const double tick : frame.y.ticks()) {
    svg += fmt::format(
        R"(<path d="M{0} {1:.1f}H{2}" stroke="{3}"/><text x="{4}" y="{1:.1f}" dy="4" text-anchor="end">{5}</text>)",
        kLeft, frame.down(tick), frame.right, tick == 0 ? "#8c959f" : "#e6e9ed", kLeft - 8,
        frame.y.label(tick));
  }
  for (const double tick : frame.x.ticks()) {
    svg += fmt::format(
        R"(<path d="M{0:.1f} {1}v4" stroke="#8c959f"/><text x="{0:.1f}" y="{2}" text-anchor="middle">{3}</text>)",
        frame.across(tick), frame.bottom, frame.bottom + 18, frame.x.label(tick));
  }
  svg += fmt::format(R"svg(<text x="{}" y="{}" text-anchor="middle">{} ({})</text>)svg",
                     (kLeft + frame.right) / 2, frame.bottom + 35, markup_escaped(chart.x_title),
                     frame.x.unit());
}

std::string dot(const Frame& frame, Point point, double radius, std::string_view more = {}) {
  return fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"{}/>)", frame.across(point.x),
                     frame.down(point.y), radius, more);
}

std::string line_of(const Series& series, const Frame& frame) {
  if (series.points.size() == 1) return dot(frame, series.points.front(), 3);
  std::string points;
  for (const Point& point : series.points) {
    points += fmt::format("{:.1f},{:.1f} ", frame.across(point.x), frame.down(point.y));
  }
  points.pop_back();
  return fmt::format(R"(<polyline fill="none" stroke-linejoin="round" {} points="{}"/>)", stroke_of(series),
                     points);
}

std::string cloud_of(const Series& series, const Frame& frame) {
  std::string dots;
  for (const Point& point : series.points) dots += dot(frame, point, 2.5);
  return R"(<g opacity=".25">)" + dots + "</g>" +
         dot(frame, mean_of(series.points), 6, R"( stroke="#fff" stroke-width="1.5")");
}

}  // namespace

std::string to_svg(const Chart& chart, Size size) {
  Chart drawn = chart;
  std::erase_if(drawn.series, [](const Series& series) { return series.points.empty(); });
  for (Series& series : drawn.series) {
    series.points = thinned(series.points, chart.is_scatter ? kMostDots : kMostLinePoints);
  }

  std::string body;
  const int legend_height = draw_legend(drawn, size.width, body);
  const Frame frame = frame_for(drawn, size, kTitleHeight + legend_height);
  draw_axes(drawn, frame, body);
  for (const Series& series : drawn.series) {
    body += fmt::format("\n<g class=\"series\" fill=\"{}\"><title>{}</title>{}</g>", colour_of(series),
                        markup_escaped(series.label),
                        chart.is_scatter ? cloud_of(series, frame) : line_of(series, frame));
  }
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1}" width="{0}" height="{1}" role="img" )"
      R"(aria-label="{2}" font-family="system-ui,sans-serif" font-size="12" fill="#57606a">)"
      "\n"
      R"(<rect width="{0}" height="{1}" rx="8" fill="#fff"/>{3})"
      "\n</svg>\n",
      size.width, size.height + legend_height, markup_escaped(chart.title), body);
}

}  // namespace haul::tools::report
