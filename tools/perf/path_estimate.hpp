// What a probe's slices say of the path. docs/measuring.md explains the method.
#pragma once

#include <vector>

#include "tools/perf/slice.hpp"

namespace haul::tools::perf {

struct ProbeLog {
  std::vector<Slice> run;          // before the probe, under the user's controller
  std::vector<Slice> passing;      // the path carried all that was offered
  std::vector<Slice> filling;      // the queue grew
  std::vector<Slice> overflowing;  // the bottleneck dropped the excess
  std::vector<Slice> calm;         // well below the bottleneck's rate, with its queue drained
  bool finished = false;
};

// What is left empty, the data cannot tell.
struct PathEstimate {
  std::optional<Rate> rate;  // of the bottleneck, IP headers included
  Rate rate_at_least;
  std::optional<Duration> buffer;  // the wait in a full queue
  Duration buffer_at_least{};
  std::optional<Duration> buffer_at_most;
  Losses calm_losses;            // in the probe's calm part
  Losses random_losses;          // the same, and those of the run's calm stretches if they agree
  bool has_random_loss = false;  // those losses recur, and are no stray burst
  double burstiness = 1;         // their variance, over that of independent losses
  bool is_shared = false;        // others kept a queue, so nothing here is known
};

PathEstimate estimate_path(const ProbeLog& log);

}  // namespace haul::tools::perf
