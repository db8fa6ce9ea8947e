#include "tools/files/progress_line.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <vector>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "tools/common/text.hpp"

namespace haul::tools {
namespace {

constexpr Duration kMemory = 3s;
constexpr std::size_t kBarWidth = 20;
constexpr std::size_t kLeastBarWidth = 8;
constexpr std::size_t kLeastNameWidth = 12;
constexpr double kLongestEstimate = 100 * 3600;
// No character before this one takes two columns.
constexpr std::uint32_t kFirstWideCode = 0x1100;

// The end of a path says the most.
std::string tail_of(std::string_view path, std::size_t width) {
  std::string safe = escaped(path);
  const auto columns = [](const Character& each) -> std::size_t {
    return each.code >= kFirstWideCode ? 2 : 1;
  };
  std::size_t total = 0;
  for (std::string_view rest = safe; !rest.empty(); rest.remove_prefix(first_character(rest).size)) {
    total += columns(first_character(rest));
  }
  if (total <= width) return safe;
  std::string_view rest = safe;
  for (; total + 3 > width; rest.remove_prefix(first_character(rest).size))
    total -= columns(first_character(rest));
  return "..." + std::string(rest);
}

std::string time_left(double seconds_left) {
  if (!(seconds_left < kLongestEstimate)) return "--:-- left";
  const auto whole = static_cast<unsigned>(std::ceil(seconds_left));
  if (whole < 3600) return fmt::format("{:2}:{:02} left", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02} left", whole / 3600, whole / 60 % 60, whole % 60);
}

}  // namespace

bool locale_is_utf8() {
  for (const char* variable : {"LC_ALL", "LC_CTYPE", "LANG"}) {
    const char* value = std::getenv(variable);
    if (value && *value) return lower_case(value).find("utf") != std::string::npos;
  }
  return false;
}

std::string count_of(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string ProgressLine::bar(double share, std::size_t width) const {
  const auto halves = static_cast<std::size_t>(share * static_cast<double>(2 * width));
  std::string text;
  for (std::size_t cell = 0; cell < width; ++cell) {
    const std::size_t fill = std::min<std::size_t>(2, halves - std::min(halves, 2 * cell));
    text += unicode_ ? std::array{"·", "╸", "━"}[fill] : std::array{".", "-", "="}[fill];
  }
  return text;
}

std::string ProgressLine::update(Duration elapsed, const TransferProgress& progress, std::size_t columns) {
  while (samples_.size() > 1 && elapsed - samples_[1].elapsed >= kMemory) samples_.pop_front();
  const Sample last = samples_.back();
  const Sample old = samples_.front();
  samples_.push_back({elapsed, progress.bytes_done, progress.bytes_moved, progress.bytes_checked});
  const auto per_second = [&](std::uint64_t now, std::uint64_t then) {
    return static_cast<double>(now - std::min(now, then)) / std::max(seconds(elapsed - old.elapsed), 1e-3);
  };

  const bool has_total = progress.listed_all && progress.bytes_listed > 0;
  const std::uint64_t total = std::max(progress.bytes_listed, progress.bytes_done);
  const bool checking = progress.bytes_checked - last.checked >
                        progress.bytes_moved - std::min(progress.bytes_moved, last.moved);
  // Fixed widths keep the line from jittering.
  std::vector<std::string> parts = {
      fmt::format("{:>7}", format_size(progress.bytes_done)) + (has_total ? " of " + format_size(total) : ""),
      checking ? fmt::format("checked {:>7}", format_size(progress.bytes_checked))
               : fmt::format("{:>11}",
                             format_rate(Rate::from_bps(8 * per_second(progress.bytes_moved, old.moved))))};
  if (has_total && !checking) {
    parts.push_back(time_left(static_cast<double>(total - progress.bytes_done) /
                              per_second(progress.bytes_done, old.done)));
  }
  if (progress.files_listed > 1) {
    parts.push_back(fmt::format("{}/{}{} files", progress.files_done, progress.files_listed,
                                progress.listed_all ? "" : "+"));
  }

  const double share = has_total ? static_cast<double>(progress.bytes_done) / static_cast<double>(total) : 0;
  std::string start = has_total ? fmt::format("{:3}% ", static_cast<int>(share * 100)) : "";
  if (start.size() >= columns) return "";
  std::size_t room = columns - 1 - start.size();
  std::string figures;
  for (const std::string& part : parts) {
    if (part.size() + 2 > room) break;
    figures += ' ' + part + ' ';
    room -= part.size() + 2;
  }
  // In steps, so that the bar keeps its length while the figures change theirs.
  if (const std::size_t width = std::min(kBarWidth, room / 2 / 4 * 4); has_total && width >= kLeastBarWidth) {
    start += bar(share, width) + ' ';
    room -= width + 1;
  }
  return start + figures + (room > kLeastNameWidth ? ' ' + tail_of(progress.current, room - 1) : "");
}

}  // namespace haul::tools
