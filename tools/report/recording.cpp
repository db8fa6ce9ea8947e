#include "tools/report/recording.hpp"

#include "tools/common/text_file.hpp"
#include "tools/report/csv.hpp"
#include "tools/report/page.hpp"

namespace haul::tools {

void add_recording_options(Command& command, RecordingArguments& arguments) {
  command.option("--report", "FILE", "Write a page of plots, as \"haul report\" does", arguments.report);
  command.option("--csv", "FILE", "Write the intervals for a spreadsheet", arguments.csv);
}

void begin_recording(const RecordingArguments& arguments, Output& output) {
  if (!arguments.report.empty()) check_writable(arguments.report);
  if (!arguments.csv.empty()) check_writable(arguments.csv);
  if (arguments.wanted()) output.start_recording();
}

bool has_recorded_intervals(const RecordingArguments& arguments, const Output& output) {
  return arguments.wanted() && output.recording().find(R"({"event":"interval")") != std::string::npos;
}

void write_recording(const RecordingArguments& arguments, const Output& output) {
  // The run takes its name from the file.
  const auto runs_for = [&output](const std::string& path) {
    return report::parse_runs(output.recording(), path);
  };
  if (!arguments.report.empty())
    write_file(arguments.report, report::page_of(runs_for(arguments.report), ""));
  if (!arguments.csv.empty()) write_file(arguments.csv, report::csv_of(runs_for(arguments.csv)));
}

}  // namespace haul::tools
