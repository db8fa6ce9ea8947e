// --report and --csv: what `haul report` would make of a command's own JSON lines, in one step.
#pragma once

#include <string>

#include "tools/common/command.hpp"

namespace haul::tools {

struct RecordingArguments {
  std::string report;
  std::string csv;

  bool wanted() const { return !report.empty() || !csv.empty(); }
};

void add_recording_options(Command& command, RecordingArguments& arguments);
// Before the first event. Throws Failure at once if the files could not be written.
void begin_recording(const RecordingArguments& arguments, Output& output);
bool has_recorded_intervals(const RecordingArguments& arguments, const Output& output);
// After the last event.
void write_recording(const RecordingArguments& arguments, const Output& output);

}  // namespace haul::tools
