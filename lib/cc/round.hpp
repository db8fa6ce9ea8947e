// What happened in one round trip, for laws that act once per round.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "base/units.hpp"
#include "haul/controller.hpp"

namespace haul::cc {

// Windows are counted in full packets, as the papers count them.
constexpr double kInitialWindow = 10;
constexpr double kMinWindow = 2;
// Just enough to double the window each round trip, so that slow start sends no bursts.
constexpr double kSlowStartPacing = 1.5;

inline double packets(std::uint64_t bytes, const AckEvent& event) {
  return static_cast<double>(bytes) / event.packet_size;
}

struct Round {
  std::uint64_t samples = 0;
  Duration rtt_sum{};
  Duration min_rtt = Duration::max();
  double acked = 0;  // this and the following are in full packets
  double lost = 0;
  double peak_in_flight = 0;
  Duration length{};  // known once it has ended

  // A finished round has at least one sample.
  Duration mean_rtt() const { return rtt_sum / samples; }
  double packets_per_second() const { return (acked + lost) / seconds(length); }
};

class RoundMeter {
 public:
  static constexpr std::uint64_t kEnoughSamples = 8;

  // Returns the round that this event ends.
  std::optional<Round> on_ack(const AckEvent& event) {
    const double recovered = packets(event.recovered_bytes, event);
    const std::uint64_t in_flight = event.in_flight + event.acked_bytes + event.lost_bytes;
    current_.acked += packets(event.acked_bytes, event) + recovered;
    current_.lost += packets(event.lost_bytes, event) - recovered;
    current_.peak_in_flight = std::max(current_.peak_in_flight, packets(in_flight, event));
    if (!event.sample) return std::nullopt;

    const Duration rtt = std::max<Duration>(event.sample->rtt, 1us);
    ++current_.samples;
    current_.rtt_sum += rtt;
    current_.min_rtt = std::min(current_.min_rtt, rtt);
    if (event.sample->packet < end_) return std::nullopt;
    current_.length = std::max(event.now - start_, current_.min_rtt);
    previous_ = current_;
    restart(event);
    return previous_;
  }

  // Forgets the round so far and begins another.
  void restart(const AckEvent& event) {
    current_ = Round();
    start_ = event.now;
    end_ = event.next_packet;
  }

  const Round& current() const { return current_; }
  const Round& previous() const { return previous_; }
  // The current round, once it has enough samples to speak for the queue.
  const Round& latest() const { return current_.samples >= kEnoughSamples ? current_ : previous_; }
  // A window that is far from full has not been tested, and so must not grow.
  bool fills(double window) const {
    return 2 * std::max(current_.peak_in_flight, previous_.peak_in_flight) >= window;
  }

 private:
  Round current_;
  Round previous_;
  Time start_ = kNever;
  std::uint64_t end_ = 0;
};

// Sends `window` packets per round trip, paced `gain` times as fast as would just keep the window full.
inline Control paced(double window, std::uint32_t packet_size, Duration rtt, double gain) {
  const double bytes = window * packet_size;
  return {.window = static_cast<std::uint64_t>(bytes), .pacing_rate = Rate::of(bytes * gain, rtt)};
}

}  // namespace haul::cc
