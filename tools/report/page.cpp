#include "tools/report/page.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "tools/report/markup.hpp"
#include "tools/report/plots.hpp"
#include "tools/report/tables.hpp"

namespace haul::tools::report {
namespace {

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { margin: 0; background: #f4f6f8; color: #1f2328; font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 1080px; margin: auto; padding: 28px 20px; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 26px; }
h2 { margin: 28px 0 0; font-size: 19px; }
h3, caption { margin: 12px 0 4px; font-size: 14px; font-weight: 600; text-align: left; }
.about, footer, dt, th { color: #57606a; font-size: 13px; font-weight: 400; }
.about { margin: 2px 0 14px; }
footer { margin-top: 20px; }
.card, figure { margin: 12px 0; background: #fff; border: 1px solid #dde2e7; border-radius: 8px; break-inside: avoid; }
.card { padding: 12px 16px; overflow-x: auto; }
.card h3, caption { margin-top: 0; }
.diagnosis { border-left: 4px solid #1f6fd0; }
.problems { border-left: 4px solid #e8710a; }
ul { margin: 0; padding-left: 20px; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)); gap: 12px; margin: 12px 0; }
dd { margin: 0; font-size: 20px; font-weight: 600; white-space: nowrap; }
.plots { display: grid; grid-template-columns: 1fr 1fr; gap: 12px; margin: 12px 0; }
.plots figure, .tiles .card { margin: 0; }
.wide { grid-column: 1 / -1; overflow-x: auto; }
.wide svg { min-width: 680px; }
svg { display: block; width: 100%; height: auto; }
svg:has(.series:hover) .series:not(:hover) { opacity: .2; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 0 4px 16px; text-align: right; white-space: nowrap; }
td { border-top: 1px solid #e6e9ed; }
.text { padding: 4px 16px 4px 0; text-align: left; }
@media (max-width: 720px) { .plots { grid-template-columns: 1fr; } }
@media print { body { background: none; } }
</style>
)";

constexpr std::string_view kFooter =
    "Goodput counts delivered data alone; where that is counted in order, a repaired loss shows as a dip and "
    "a peak. Queueing delay is the time beyond that of the empty path. In the "
    "last plot, each faint dot is a stretch of the run and each large dot a mean; up and to the left is "
    "better.";

std::string title_of(std::span<const Run> runs) {
  if (runs.size() > 1) return fmt::format("{} runs of haul", runs.size());
  const Record& summary = runs[0].summary;
  if (summary.text("/peer").empty()) return runs[0].name;
  const bool is_forward = summary.number("/forward/bytes").has_value();
  const bool is_reverse = summary.number("/reverse/bytes").has_value();
  const std::string_view way = !is_reverse ? "to" : is_forward ? "to and from" : "from";
  return fmt::format("{}: the path {} {}", runs[0].name, way, summary.text("/peer"));
}

std::string about(const Run& run) {
  const Record& summary = run.summary;
  const std::optional<double> length = summary.number("/seconds");
  std::string text = "haul " + run.command;
  const bool is_comparison = !summary.text("/recommended").empty();
  const std::string time = length ? format_duration(from_seconds(std::min(*length, 1e9))) : "";
  for (const std::string& part :
       {summary.text("/peer"), is_comparison ? "controllers in turn" : summary.text("/cc"),
        is_comparison ? time + " each" : time, summary.text("/date")}) {
    if (!part.empty()) text += " · " + part;
  }
  return R"(<p class="about">)" + markup_escaped(text) + "</p>\n";
}

std::string plots_html(std::span<const Run> runs) {
  std::string html;
  for (const Plot plot :
       {Plot::kGoodput, Plot::kRtt, Plot::kQueue, Plot::kWindow, Plot::kLoss, Plot::kTradeoff}) {
    const Chart chart = chart_of(runs, plot);
    if (std::ranges::all_of(chart.series, [](const Series& series) { return series.points.empty(); }))
      continue;
    const bool is_wide = plot == Plot::kGoodput || plot == Plot::kTradeoff;
    html += fmt::format("<figure{}>{}</figure>\n", is_wide ? R"( class="wide")" : "",
                        to_svg(chart, is_wide ? Size{1080, 300} : Size{534, 240}));
  }
  std::size_t flows = 0;
  for (const Run& run : runs) flows += run.flows.size();
  html = R"(<div class="plots">)" + html + "</div>\n";
  if (flows > kMostPlottedFlows) {
    html += fmt::format(R"(<p class="about">The plots show the first {} of {} flows.</p>)", kMostPlottedFlows,
                        flows);
  }
  return html;
}

std::string body_of(std::span<const Run> runs) {
  if (runs.size() == 1)
    return about(runs[0]) + findings_html(runs[0]) + plots_html(runs) + details_html(runs[0]);
  std::string html = overview_html(runs) + plots_html(runs);
  for (const Run& run : runs) {
    html += fmt::format("<h2>{}</h2>\n{}{}{}", markup_escaped(run.name), about(run), findings_html(run),
                        details_html(run));
  }
  return html;
}

}  // namespace

std::string page_of(std::span<const Run> runs, const std::string& title) {
  return fmt::format(
      "{0}<title>{1}</title>\n</head>\n<body>\n"
      "<main>\n<h1>{1}</h1>\n{2}<footer>{3}</footer>\n</main>\n</body>\n</html>\n",
      kHead, markup_escaped(title.empty() ? title_of(runs) : title), body_of(runs), kFooter);
}

}  // namespace haul::tools::report
