// What held a run back, and the warnings that go with it.
#pragma once

#include <optional>
#include <string>

#include "haul/statistics.hpp"
#include "tools/common/output.hpp"
#include "tools/common/thread_load.hpp"

namespace haul::tools {

// Leave out what is not known: the verdict then claims less.
struct RunEvidence {
  Duration duration{};
  Statistics sender;  // at the end of the run
  Load sender_load;   // of the thread that ran the connection
  Load receiver_load;
  std::uint64_t receiver_socket_drops = 0;  // during the run
  std::uint64_t receiver_socket_buffer = 0;
  bool uses_disks = false;  // or pipes: the data is not made up and thrown away
  // The share of the bottleneck's rate that the run took, where that was measured.
  std::optional<double> utilisation;
};

struct Limit {
  std::string name;      // path, window, processor, socket_buffer, disk, rate_cap or unknown
  std::string sentence;  // for people

  // limited_by and limit, for a summary.
  Fields fields() const { return {{"limited_by", name}, {"limit", sentence}}; }
};

Limit what_limited(const RunEvidence& run);
Limit cannot_tell(const std::string& reason);

// These two warn only where there is cause. Call each once, after a run.
void warn_of_missing_feedback(Output& output, const Statistics& sender);
void warn_of_small_socket_buffer(Output& output, const RunEvidence& run);

}  // namespace haul::tools
