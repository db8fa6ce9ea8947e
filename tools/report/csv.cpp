#include "tools/report/csv.hpp"

#include <fmt/core.h>

#include "tools/common/json.hpp"
#include "tools/common/text.hpp"

namespace haul::tools::report {
namespace {

constexpr std::string_view kHeading =
    "run,kind,name,cc,direction,turn,time_s,seconds,bytes,goodput_bps,window_bytes,rtt_ms,queue_ms,loss,"
    "utilisation\r\n";

std::string text_cell(std::string_view raw) {
  std::string text = escaped(raw);
  // A spreadsheet would take it for a formula.
  if (text.find_first_of("=+-@") == 0) text.insert(text.begin(), '\'');
  if (text.find_first_of(",;\"") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char each : text) quoted.append(each == '"' ? 2 : 1, each);
  return quoted + '"';
}

void add_rows(std::string& csv, const Run& run, std::string_view kind, const std::vector<Track>& tracks) {
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    const Track& track = tracks[i];
    const std::string start =
        fmt::format("{},{},{},{},{},{}", text_cell(run.name), kind,
                    track.name.empty() ? std::to_string(i + 1) : text_cell(track.name), text_cell(track.cc),
                    text_cell(track.direction), track.turn == 0 ? "" : std::to_string(track.turn));
    for (const Sample& sample : track.samples) {
      csv += start;
      for (const std::optional<double>& value :
           {std::optional(sample.time_s), sample.seconds, sample.bytes, sample.goodput_bps,
            sample.window_bytes, sample.rtt_ms, sample.queue_ms, sample.loss, sample.utilisation}) {
        csv += ',';
        if (value) csv += Json(*value).text();
      }
      csv += "\r\n";
    }
  }
}

}  // namespace

std::string csv_of(std::span<const Run> runs) {
  std::string csv(kHeading);
  for (const Run& run : runs) {
    add_rows(csv, run, "flow", run.flows);
    add_rows(csv, run, "link", run.links);
  }
  return csv;
}

}  // namespace haul::tools::report
