#include "tools/perf/comparison.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/quantity.hpp"
#include "tools/common/text.hpp"
#include "tools/perf/delays.hpp"

namespace haul::tools::perf {
namespace {

// Nobody would take a longer queue for a smaller gain than this.
constexpr double kWorthwhileGain = 0.05;
// However wide the spread, a controller this much slower is not called as fast.
constexpr double kWidestTie = 0.15;

std::string rate_text(double bps) { return format_rate(Rate::from_bps(bps)); }

std::string listed(const std::vector<std::string>& names) {
  std::string text = names.front();
  for (std::size_t i = 1; i < names.size(); ++i) text += (i + 1 < names.size() ? ", " : " and ") + names[i];
  return text;
}

}  // namespace

std::size_t controller_at(std::size_t turn, std::size_t controllers) {
  const std::size_t place = turn % controllers;
  return turn / controllers % 2 == 0 ? place : controllers - 1 - place;
}

double Comparison::Entry::mean() const {
  return goodputs.empty() ? 0
                          : std::accumulate(goodputs.begin(), goodputs.end(), 0.0) / double(goodputs.size());
}

double Comparison::Entry::deviation() const {
  double squares = 0;
  for (const double each : goodputs) squares += std::pow(each - mean(), 2);
  return goodputs.size() < 2 ? 0 : std::sqrt(squares / double(goodputs.size() - 1));
}

Duration Comparison::Entry::high_queue() const { return quantile(queue, 0.95); }

Comparison::Comparison(const std::vector<std::string>& controllers) {
  for (const std::string& cc : controllers) entries_.push_back({.cc = cc});
}

void Comparison::add(std::size_t controller, const Findings& turn) {
  Entry& entry = entries_.at(controller);
  entry.goodputs.push_back(turn.total.goodput().bps());
  entry.rtt.insert(entry.rtt.end(), turn.loaded_rtt.begin(), turn.loaded_rtt.end());
  entry.queue.insert(entry.queue.end(), turn.data_queue.begin(), turn.data_queue.end());
  entry.total = total_of(std::vector{entry.total, turn.total});
}

const Comparison::Entry& Comparison::fastest() const {
  return *std::ranges::max_element(entries_, {}, &Entry::mean);
}

bool Comparison::keeps_up(const Entry& entry) const {
  if (entry.goodputs.empty()) return false;
  const Entry& best = fastest();
  const double error = std::hypot(entry.deviation(), best.deviation()) / std::sqrt(entry.goodputs.size());
  return best.mean() - entry.mean() <=
         std::clamp(2 * error, kWorthwhileGain * best.mean(), kWidestTie * best.mean());
}

// Of those that keep up, the gentlest. Overflowing a shallow buffer is not gentle, so each percent of loss
// counts as 10 ms of queue. Within a millisecond, the one named first wins.
std::size_t Comparison::recommended() const {
  const auto harm = [](const Entry& entry) { return seconds(entry.high_queue()) + entry.total.loss(); };
  std::optional<std::size_t> choice;
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    if (keeps_up(entries_[i]) && (!choice || harm(entries_[i]) < harm(entries_[*choice]) - 0.001)) choice = i;
  }
  return choice.value_or(0);
}

std::string Comparison::recommendation() const {
  const Entry& choice = entries_[recommended()];
  std::vector<std::string> rivals;
  for (const Entry& entry : entries_) {
    if (&entry != &choice && keeps_up(entry)) rivals.push_back(entry.cc);
  }
  const std::string caution =
      choice.goodputs.size() < 2 ? " With one turn each, chance may have decided." : "";
  if (rivals.empty()) return fmt::format("Use {}: it delivered the most.{}", choice.cc, caution);
  return fmt::format("Use {}: it was about as fast as {}, and no harder on queue and loss.{}", choice.cc,
                     listed(rivals), caution);
}

Fields Comparison::fields() const {
  std::vector<Fields> rows;
  for (const Entry& entry : entries_) {
    if (entry.goodputs.empty()) continue;
    rows.push_back({{"cc", entry.cc},
                    {"goodput_bps", entry.mean()},
                    {"goodput_deviation_bps", entry.deviation()},
                    {"turns_bps", entry.goodputs},
                    {"rtt_ms", milliseconds(quantile(entry.rtt, 0.5))},
                    {"queue_p95_ms", milliseconds(entry.high_queue())},
                    {"loss", entry.total.loss()}});
  }
  return {{"comparison", rows},
          {"recommended", entries_[recommended()].cc},
          {"recommendation", recommendation()}};
}

std::string Comparison::text() const {
  std::size_t width = 10;
  for (const Entry& entry : entries_) width = std::max(width, entry.cc.size());
  constexpr const char* kRow = "  {:<{}}  {:>12}  {:>12}  {:>12}  {:>10}  {:>10}  {:>7}\n";
  std::string text =
      fmt::format(kRow, "Controller", width, "Mean", "Slowest", "Fastest", "Median RTT", "95% queue", "Loss");
  for (const Entry& entry : entries_) {
    if (entry.goodputs.empty()) continue;
    const auto [low, high] = std::ranges::minmax(entry.goodputs);
    text += fmt::format(kRow, entry.cc, width, rate_text(entry.mean()), rate_text(low), rate_text(high),
                        format_duration(quantile(entry.rtt, 0.5)), format_duration(entry.high_queue()),
                        format_percent(entry.total.loss()));
  }
  return text + '\n' + hang("  ", recommendation());
}

}  // namespace haul::tools::perf
