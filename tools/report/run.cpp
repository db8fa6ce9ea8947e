#include "tools/report/run.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "tools/common/output.hpp"
#include "tools/common/text_file.hpp"

namespace haul::tools::report {
namespace {

using nlohmann::json;

constexpr int kDeepestNesting = 16;
constexpr double kLargestNumber = 1e18;

// Nothing that haul records and a report shows is negative or astronomical.
std::optional<double> number_in(const json& value) {
  if (!value.is_number() || value < 0 || value > kLargestNumber) return std::nullopt;
  return value.get<double>();
}

std::optional<double> number_at(const json& object, const char* name) {
  return object.contains(name) ? number_in(object[name]) : std::nullopt;
}

std::string text_at(const json& object, const char* name) {
  return object.contains(name) && object[name].is_string() ? object[name].get<std::string>() : "";
}

void add_sample(Track& track, const json& object, double time) {
  Sample sample{.time_s = time,
                .seconds = number_at(object, "seconds"),
                .bytes = number_at(object, "bytes"),
                .goodput_bps = number_at(object, "goodput_bps"),
                .window_bytes = number_at(object, "window_bytes"),
                .rtt_ms = number_at(object, "rtt_ms"),
                .queue_ms = number_at(object, "queue_ms"),
                .loss = number_at(object, "loss"),
                .utilisation = number_at(object, "utilisation")};
  const std::optional<double> min_rtt = number_at(object, "min_rtt_ms");
  if (!sample.queue_ms && sample.rtt_ms && min_rtt)
    sample.queue_ms = std::max(0.0, *sample.rtt_ms - *min_rtt);
  track.samples.push_back(sample);
  track.name = text_at(object, "name");
  track.direction = text_at(object, "direction");
  // A simulated flow has no controller before it starts.
  if (const std::string cc = text_at(object, "cc"); !cc.empty()) track.cc = cc;
}

void add_samples(std::vector<Track>& tracks, const json& list, double time) {
  if (!list.is_array()) return;
  tracks.resize(std::max(tracks.size(), list.size()));
  for (std::size_t i = 0; i < list.size(); ++i) add_sample(tracks[i], list[i], time);
}

void add_interval(Run& run, const json& line) {
  const std::optional<double> time = number_at(line, "time_s");
  if (!time) throw std::invalid_argument("the interval has no time_s");
  if (const std::optional<double> number = number_at(line, "turn")) {
    const auto turn = static_cast<unsigned>(std::min(*number, 1e9));
    if (run.flows.empty() || run.flows.back().turn != turn) run.flows.push_back({.turn = turn});
    return add_sample(run.flows.back(), line, *time);
  }
  const json flows = line.value("flows", json::array({line}));
  add_samples(run.flows, flows, *time);
  add_samples(run.links, line.value("links", json()), *time);
  if (flows.size() > 1) add_sample(run.total, line, *time);
}

Record record_of(const json& object) {
  Record record;
  const json flat = object.flatten();
  for (const auto& [path, value] : flat.items()) {
    if (const std::optional<double> number = number_in(value)) record.values[path] = *number;
    if (value.is_string()) record.values[path] = value.get<std::string>();
  }
  return record;
}

void add_line(std::vector<Run>& runs, const json& line) {
  if (line.contains("format") || runs.empty()) {
    if (number_at(line, "format") > kRunFormat) {
      throw std::invalid_argument("this run was recorded by a newer haul, whose format this one cannot read");
    }
    runs.push_back({.command = text_at(line, "command")});
  }
  Run& run = runs.back();
  const std::string event = text_at(line, "event");
  if (event == "interval") add_interval(run, line);
  if (event == "summary") run.summary = record_of(line);
  if (event == "warning" || event == "error") run.problems.push_back(text_at(line, "message"));
}

json parse_line(std::string_view line) {
  const auto limit_nesting = [](int depth, json::parse_event_t /*event*/, json& /*value*/) {
    if (depth > kDeepestNesting) throw std::invalid_argument("the line is nested too deeply");
    return true;
  };
  return json::parse(line, limit_nesting, false);
}

}  // namespace

std::optional<double> Record::number(const std::string& path) const {
  const auto found = values.find(path);
  const double* value = found == values.end() ? nullptr : std::get_if<double>(&found->second);
  return value != nullptr ? std::optional(*value) : std::nullopt;
}

std::string Record::text(const std::string& path) const {
  const auto found = values.find(path);
  const std::string* value = found == values.end() ? nullptr : std::get_if<std::string>(&found->second);
  return value != nullptr ? *value : "";
}

Record Record::part(const std::string& path) const {
  Record result;
  const std::string prefix = path + '/';
  for (auto each = values.lower_bound(prefix); each != values.end() && each->first.starts_with(prefix);
       ++each) {
    result.values[each->first.substr(path.size())] = each->second;
  }
  return result;
}

std::vector<Record> Record::parts(const std::string& path) const {
  std::vector<Record> result;
  while (!result.emplace_back(part(fmt::format("{}/{}", path, result.size()))).values.empty()) {
  }
  result.pop_back();
  return result;
}

std::vector<std::string> Record::texts(const std::string& path) const {
  std::vector<std::string> result;
  while (!result.emplace_back(text(fmt::format("{}/{}", path, result.size()))).empty()) {
  }
  result.pop_back();
  return result;
}

std::vector<Run> parse_runs(std::string_view text, const std::string& path) {
  std::vector<Run> runs;
  const std::vector<std::string_view> lines = lines_of(text);
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (!trimmed(lines[i]).starts_with('{')) continue;
    try {
      const json line = parse_line(lines[i]);
      const bool was_cut_off = i + 1 == lines.size() && !text.ends_with('\n');
      if (line.is_discarded() && !was_cut_off)
        throw std::invalid_argument("the line is not one whole JSON object");
      if (!line.is_discarded()) add_line(runs, line);
    } catch (const std::invalid_argument& mistake) {
      throw Failure(fmt::format("{}, line {}: {}", path, i + 1, mistake.what()));
    }
  }
  std::erase_if(runs,
                [](const Run& run) { return run.flows.empty() && !run.summary.number("/goodput_bps"); });
  if (runs.empty()) {
    throw Failure(path + " holds no measurements",
                  "Record some as in: haul perf --to HOST --json > run.jsonl");
  }
  const std::string stem = std::filesystem::path(path).stem();
  for (std::size_t i = 0; i < runs.size(); ++i) {
    runs[i].name = runs.size() == 1 ? stem : fmt::format("{} {}", stem, i + 1);
    if (runs[i].summary.values.empty()) runs[i].problems.emplace_back("the run ended without a summary");
  }
  return runs;
}

}  // namespace haul::tools::report
