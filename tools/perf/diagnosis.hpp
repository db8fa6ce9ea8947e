// The findings in plain words. Where the data cannot tell, they say so.
#pragma once

#include "tools/perf/findings.hpp"

namespace haul::tools::perf {

struct Diagnosis {
  std::optional<double> random_loss;
  std::optional<double> random_loss_margin;  // about 95%
  std::string loss_cause;                    // none, random, congestion, both or unknown
  Limit limit;
  std::vector<std::string> sentences;
};

Diagnosis diagnose(const Findings& findings);

}  // namespace haul::tools::perf
