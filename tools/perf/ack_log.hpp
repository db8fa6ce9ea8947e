// Watches the ACKs on their way to a controller.
#pragma once

#include <memory>
#include <vector>

#include "tools/perf/delays.hpp"
#include "tools/perf/slice.hpp"

namespace haul::tools::perf {

// Splits the growth of the RTT between the two directions, without synchronised clocks.
class QueueSplitter {
 public:
  // The part of `growth` that the sample met on its way to the receiver.
  Duration outward(const AckSample& sample, Duration growth);

 private:
  std::optional<Duration> empty_trip_;  // one way with no queue, plus the offset between the clocks
};

struct MeanDelay {
  Duration sum{};
  Duration::rep count = 0;

  void add(Duration delay) {
    sum += delay;
    ++count;
  }
  Duration value_or(Duration fallback) const { return count > 0 ? sum / count : fallback; }
};

// Adds up the gaps between ACKs that were long enough for the sender to time out.
class Silences {
 public:
  void on_heard(Time now);
  void on_timeout() { is_silent_ = true; }
  Duration total(Time now) const { return ended_ + (is_silent_ ? now - heard_at_ : Duration()); }

 private:
  Time heard_at_;
  Duration ended_{};
  bool is_silent_ = false;
};

struct AckLog {
  static constexpr std::size_t kMostSlices = 4096;

  QueueSplitter splitter;
  Delays rtt;
  Delays data_queue;
  Delays ack_queue;
  Delays rtt_at_loss;
  MeanDelay mean_rtt;
  MeanDelay recent_rtt;  // the reader clears these two
  MeanDelay recent_data_queue;
  Silences silences;
  std::uint32_t largest_packet = 0;
  Slicer slicer;
  std::vector<Slice> slices;

  void add(const AckEvent& event);
};

// Controllers that behave as those of `factory` do, and fill `log`.
ControllerFactory logged(ControllerFactory factory, std::shared_ptr<AckLog> log);

}  // namespace haul::tools::perf
