// Scenarios in TOML. docs/simulator.md lists the keys.
#pragma once

#include <string>
#include <string_view>

#include "sim/scenario.hpp"

namespace haul::sim {

constexpr int kScenarioFormat = 1;
constexpr std::size_t kMaxScenarioSize = 1_MiB;
constexpr std::size_t kMaxLinks = 2000;
constexpr std::size_t kMaxFlows = 2000;

// Throws std::invalid_argument, as in "FILE:LINE: cause".
Scenario parse_scenario(std::string_view text, const std::string& file_name);

}  // namespace haul::sim
