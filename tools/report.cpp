#include <algorithm>
#include <filesystem>

#include "base/text.hpp"
#include "base/units.hpp"
#include "tools/commands.hpp"
#include "tools/common/text.hpp"
#include "tools/common/text_file.hpp"
#include "tools/report/csv.hpp"
#include "tools/report/page.hpp"
#include "tools/report/plots.hpp"

namespace haul::tools {
namespace {

constexpr std::size_t kLargestRun = 1_GiB;
constexpr report::Size kLoneChart{760, 320};

struct ReportArguments {
  std::vector<std::string> runs;
  std::string output;
  std::string csv;
  std::string title;
  std::optional<report::Plot> plot;
};

std::vector<report::Run> read_runs(const std::vector<std::string>& paths) {
  std::vector<report::Run> runs;
  for (const std::string& path : paths) {
    const std::string file = path == "-" ? "/dev/stdin" : path;
    for (report::Run& run : report::parse_runs(read_text_file(file, "run", kLargestRun), file)) {
      // Runs of one name would share a colour.
      const std::string stem = run.name;
      for (int copy = 2; std::ranges::count(runs, run.name, &report::Run::name) > 0; ++copy) {
        run.name = stem + " (" + std::to_string(copy) + ")";
      }
      runs.push_back(std::move(run));
    }
  }
  return runs;
}

void check_outputs(const ReportArguments& arguments) {
  for (const std::string& target : {arguments.output, arguments.csv}) {
    for (const std::string& run : arguments.runs) {
      std::error_code ignored;
      if (std::filesystem::equivalent(target, run, ignored)) {
        throw UsageError("\"" + target + "\" is one of the runs, and would be overwritten");
      }
    }
  }
}

std::string lone_chart(std::span<const report::Run> runs, const ReportArguments& arguments) {
  report::Chart chart = report::chart_of(runs, arguments.plot.value_or(report::Plot::kGoodput));
  if (!arguments.title.empty()) chart.title = arguments.title;
  return report::to_svg(chart, kLoneChart);
}

int make_report(ReportArguments arguments, Output& output) {
  if (arguments.output.empty() && (arguments.csv.empty() || arguments.plot)) {
    arguments.output = arguments.plot ? "report.svg" : "report.html";
  }
  check_outputs(arguments);
  const std::vector<report::Run> runs = read_runs(arguments.runs);
  std::vector<std::string> written;
  if (!arguments.output.empty()) {
    const bool is_chart = arguments.plot || lower_case(arguments.output).ends_with(".svg");
    write_file(arguments.output,
               is_chart ? lone_chart(runs, arguments) : report::page_of(runs, arguments.title));
    written.push_back(arguments.output);
  }
  if (!arguments.csv.empty()) {
    write_file(arguments.csv, report::csv_of(runs));
    written.push_back(arguments.csv);
  }
  for (const std::string& path : written) output.say("Wrote " + escaped(path) + ".");
  output.event("summary", {{"runs", runs.size()}, {"files", written}});
  return kExitDone;
}

}  // namespace

Command report_command() {
  Command command{
      .name = "report",
      .summary = "Plot recorded runs on one page",
      .examples = {{"haul report monday.jsonl friday.jsonl -o report.html", "Two runs, overlaid"},
                   {"haul report run.jsonl --plot queue -o queue.svg", "One chart, for a document"}}};
  auto& arguments = command.state<ReportArguments>();
  command
      .positional("RUN.jsonl", "The --json output of perf, send, cp or sim; - is standard input",
                  arguments.runs)
      .required();
  command.option("-o,--output", "FILE", "The page to write (default: report.html)", arguments.output);
  command.option("--plot", "NAME", "Write one chart as SVG: goodput, rtt, queue, window, loss or tradeoff",
                 arguments.plot, report::parse_plot);
  command.option("--title", "TEXT", "The heading of the page or the chart", arguments.title);
  command.option("--csv", "FILE", "Write the intervals for a spreadsheet", arguments.csv);
  command.run = [&arguments](Output& output) { return make_report(arguments, output); };
  return command;
}

}  // namespace haul::tools
