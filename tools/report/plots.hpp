// The charts that runs make.
#pragma once

#include <span>

#include "tools/report/chart.hpp"
#include "tools/report/run.hpp"

namespace haul::tools::report {

enum class Plot { kGoodput, kRtt, kQueue, kWindow, kLoss, kTradeoff };

constexpr std::size_t kMostPlottedFlows = 200;

// Throws std::invalid_argument.
Plot parse_plot(const std::string& name);

// The runs overlaid. A flow has the same colour in every plot.
Chart chart_of(std::span<const Run> runs, Plot plot);

}  // namespace haul::tools::report
