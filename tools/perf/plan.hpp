// What the user asked to have measured, and the steps that do it.
#pragma once

#include "tools/common/output.hpp"
#include "tools/perf/client.hpp"

namespace haul::tools::perf {

struct Plan {
  std::string peer;                      // as the user named it
  std::vector<std::string> controllers;  // at once, or in turn if `rounds` is set
  std::optional<unsigned> rounds;
  std::vector<bool> directions{false};  // as Flow::reverse
  unsigned parallel = 1;
  RunOrder order;  // its cap and its size are shared out among one direction's flows
  std::uint32_t mtu_limit = 0;
  bool probes = true;

  std::size_t flows_at_once() const {
    return directions.size() * parallel * (rounds ? 1 : controllers.size());
  }
};

// Writes the intervals, the warnings and the summary.
void carry_out(const Plan& plan, Client& client, Output& output);

}  // namespace haul::tools::perf
