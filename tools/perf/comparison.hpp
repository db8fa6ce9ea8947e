// Controllers, measured in turn.
#pragma once

#include "tools/perf/findings.hpp"

namespace haul::tools::perf {

// Whose turn it is: every other round goes backwards, so that a steady drift favours nobody.
std::size_t controller_at(std::size_t turn, std::size_t controllers);

class Comparison {
 public:
  explicit Comparison(const std::vector<std::string>& controllers);

  void add(std::size_t controller, const Findings& turn);
  // These need at least one turn.
  std::size_t recommended() const;
  // `comparison`, `recommended` and `recommendation`.
  Fields fields() const;
  std::string text() const;

 private:
  struct Entry {
    std::string cc;
    std::vector<double> goodputs;
    std::vector<Duration> rtt;
    std::vector<Duration> queue;
    Measurement total;

    double mean() const;
    double deviation() const;
    Duration high_queue() const;
  };

  const Entry& fastest() const;
  bool keeps_up(const Entry& entry) const;
  std::string recommendation() const;

  std::vector<Entry> entries_;
};

}  // namespace haul::tools::perf
