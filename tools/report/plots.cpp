#include "tools/report/plots.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>

namespace haul::tools::report {
namespace {

// Beyond this many, a run's flows are named and coloured by controller.
constexpr std::size_t kMostNamedFlows = 8;

using Value = std::optional<double> Sample::*;

struct Kind {
  std::string_view name;
  std::string_view title;
  Value value;
  std::vector<Unit> units;
};

const std::array<Kind, 6>& kinds() {
  static const std::vector<Unit> rates = {{"kbit/s", 1e3}, {"Mbit/s", 1e6}, {"Gbit/s", 1e9}};
  static const std::vector<Unit> delays = {{"ms", 1}, {"s", 1e3}};
  // In the order of Plot.
  static const std::array<Kind, 6> all = {{
      {"goodput", "Goodput", &Sample::goodput_bps, rates},
      {"rtt", "Round-trip time", &Sample::rtt_ms, delays},
      {"queue", "Queueing delay", &Sample::queue_ms, delays},
      {"window", "Window", &Sample::window_bytes, {{"KB", 1e3}, {"MB", 1e6}}},
      {"loss", "Loss", &Sample::loss, {{"%", 0.01}}},
      {"tradeoff", "Goodput against delay", &Sample::goodput_bps, rates},
  }};
  return all;
}

const Kind& kind_of(Plot plot) { return kinds()[static_cast<std::size_t>(plot)]; }

std::string flow_label(const Run& run, std::size_t index) {
  const Track& flow = run.flows[index];
  const bool both_ways =
      flow.direction != run.flows.front().direction || flow.direction != run.flows.back().direction;
  std::string cc = (flow.cc.empty() ? "flow" : flow.cc) + (both_ways ? ", " + flow.direction : "");
  if (flow.turn != 0 || run.flows.size() == 1 || run.flows.size() > kMostNamedFlows) return cc;
  if (flow.name.empty()) return fmt::format("{}: {}", index + 1, cc);
  return flow.name.find(cc) == std::string::npos ? fmt::format("{} ({})", flow.name, cc) : flow.name;
}

class Builder {
 public:
  Builder(std::span<const Run> runs, Plot plot) : is_overlay_(runs.size() > 1), plot_(plot) {}

  void add(const Run& run);
  std::vector<Series> take() { return std::move(series_); }

 private:
  std::string label_in(const Run& run, const std::string& label, bool is_alone) const;
  std::size_t colour_of(const std::string& label);
  std::vector<Point> points_of(const Track& track) const;
  void add_flow(const std::string& label, const Track& flow);
  void add_bottleneck(const Run& run);

  bool is_overlay_;
  Plot plot_;
  std::vector<std::string> labels_;
  std::vector<Series> series_;
};

std::string Builder::label_in(const Run& run, const std::string& label, bool is_alone) const {
  if (!is_overlay_) return label;
  return is_alone && run.name.find(label) != std::string::npos ? run.name : run.name + ": " + label;
}

std::size_t Builder::colour_of(const std::string& label) {
  const std::size_t index = std::ranges::find(labels_, label) - labels_.begin();
  if (index == labels_.size()) labels_.push_back(label);
  return index;
}

std::vector<Point> Builder::points_of(const Track& track) const {
  std::vector<Point> points;
  for (const Sample& sample : track.samples) {
    const std::optional<double> x = plot_ == Plot::kTradeoff ? sample.rtt_ms : sample.time_s;
    const std::optional<double> y = sample.*kind_of(plot_).value;
    const bool is_idle = plot_ == Plot::kTradeoff && y == 0;
    if (x && y && !is_idle) points.push_back({*x, *y});
  }
  return points;
}

void Builder::add_flow(const std::string& label, const Track& flow) {
  if (series_.size() == kMostPlottedFlows) return;
  const std::vector<Point> points = points_of(flow);
  const auto same = std::ranges::find(series_, label, &Series::label);
  if (plot_ == Plot::kTradeoff && same != series_.end()) {
    same->points.insert(same->points.end(), points.begin(), points.end());
  } else {
    series_.push_back({.label = label, .points = points, .colour = colour_of(label)});
  }
}

void Builder::add_bottleneck(const Run& run) {
  const std::optional<double> forward = run.summary.number("/forward/bottleneck_bps");
  const std::optional<double> reverse = run.summary.number("/reverse/bottleneck_bps");
  if (forward.has_value() == reverse.has_value() || run.flows.empty() || run.flows[0].samples.empty()) return;
  const double rate = forward ? *forward : *reverse;
  series_.push_back({"bottleneck, headers included",
                     {{0, rate}, {run.flows[0].samples.back().time_s, rate}},
                     Series::Style::kReference});
}

void Builder::add(const Run& run) {
  // A simulator knows the queue of each link, which says more than the flows' delays do.
  if (plot_ == Plot::kQueue && !run.links.empty()) {
    // The flows keep their colours to themselves.
    for (std::size_t i = 0; i < run.flows.size() && !is_overlay_; ++i) colour_of(flow_label(run, i));
    for (const Track& link : run.links) add_flow(label_in(run, "link " + link.name, false), link);
    return;
  }
  for (std::size_t i = 0; i < run.flows.size(); ++i) {
    add_flow(label_in(run, flow_label(run, i), run.flows.size() == 1), run.flows[i]);
  }
  if (plot_ != Plot::kGoodput || is_overlay_) return;
  series_.push_back({"all flows", points_of(run.total), Series::Style::kTotal});
  add_bottleneck(run);
}

}  // namespace

Plot parse_plot(const std::string& name) {
  const auto* found = std::ranges::find(kinds(), name, &Kind::name);
  if (found == kinds().end()) {
    throw std::invalid_argument(
        fmt::format("\"{}\" is not a plot; choose goodput, rtt, queue, window, loss or tradeoff", name));
  }
  return static_cast<Plot>(found - kinds().begin());
}

Chart chart_of(std::span<const Run> runs, Plot plot) {
  Builder builder(runs, plot);
  for (const Run& run : runs) builder.add(run);
  const bool is_scatter = plot == Plot::kTradeoff;
  return {.title = std::string(kind_of(plot).title),
          .y_units = kind_of(plot).units,
          .x_title = is_scatter ? "Round-trip time" : "Time",
          .x_units = is_scatter ? kind_of(Plot::kRtt).units : std::vector<Unit>{{"s", 1}, {"h", 3600}},
          .is_scatter = is_scatter,
          .series = builder.take()};
}

}  // namespace haul::tools::report
