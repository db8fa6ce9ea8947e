// A recorded run: the --json output of perf, send, cp or sim.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace haul::tools::report {

// One interval of one flow or link, in the units of the JSON.
struct Sample {
  double time_s = 0;
  std::optional<double> seconds;
  std::optional<double> bytes;
  std::optional<double> goodput_bps;
  std::optional<double> window_bytes;
  std::optional<double> rtt_ms;
  std::optional<double> queue_ms;
  std::optional<double> loss;
  std::optional<double> utilisation;
};

struct Track {
  std::string name;  // may be empty
  std::string cc;
  std::string direction;
  unsigned turn = 0;  // of a comparison; 0 elsewhere
  std::vector<Sample> samples;
};

// A JSON object's numbers and strings by their paths, as in "/flows/0/cc".
struct Record {
  std::map<std::string, std::variant<double, std::string>> values;

  std::optional<double> number(const std::string& path) const;
  // Empty where there is none.
  std::string text(const std::string& path) const;
  // The object at `path`, and the objects or strings of the array there.
  Record part(const std::string& path) const;
  std::vector<Record> parts(const std::string& path) const;
  std::vector<std::string> texts(const std::string& path) const;
};

struct Run {
  std::string name;
  std::string command;
  std::vector<Track> flows;
  std::vector<Track> links;
  Track total;     // empty unless several flows ran at once
  Record summary;  // empty if the run was cut off
  std::vector<std::string> problems;
};

// Several, if they were appended to one file. Lines that are not JSON, such as messages from standard error,
// are skipped. Throws Failure, naming `path` and the line.
std::vector<Run> parse_runs(std::string_view text, const std::string& path);

}  // namespace haul::tools::report
