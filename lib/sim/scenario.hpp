// What to simulate. Times count from the start of the run.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "haul/options.hpp"
#include "router/config.hpp"

namespace haul::sim {

constexpr std::size_t kMaxIntervals = 100'000;

struct Flow {
  std::string name;
  std::string cc = "auto";
  std::optional<Rate> rate;          // makes it a constant-rate source, with no connection and no controller
  std::vector<std::size_t> path{0};  // indices into Scenario::links; ACKs return through the same links
  std::optional<Duration> rtt;       // with empty queues and before any change; empty: the links' delays
  Duration start{};
  std::optional<Duration> stop;
  std::optional<std::uint64_t> size;
  Options options;  // the sender's, bar key and packet size; a controller here takes the place of `cc`
};

struct Span {
  Duration from{};
  Duration to{};

  Duration length() const { return to - from; }
};

struct Scenario {
  Duration duration{};
  std::optional<Span> measure;       // empty: the whole run
  std::optional<Duration> interval;  // empty: no results but those of `measure`
  std::uint64_t seed = 1;
  std::uint32_t packet = 1500;  // the largest, as the link sees it
  std::vector<router::LinkConfig> links;
  std::vector<Flow> flows;
  std::vector<std::string> link_names;  // only for output; may be empty
};

// Knows the field at fault, so that a file's reader can give its line.
class Mistake : public std::invalid_argument {
 public:
  Mistake(std::string field, const std::string& cause)
      : std::invalid_argument(cause), field_(std::move(field)) {}
  const std::string& field() const { return field_; }

 private:
  std::string field_;
};

// Both throw Mistake. The first leaves out what the second checks.
void check(const Scenario& scenario);
void check(const Scenario& scenario, const Flow& flow);

// The part of a flow's round trip that lies in its links.
Duration round_trip_of_links(const Scenario& scenario, const Flow& flow);

}  // namespace haul::sim
