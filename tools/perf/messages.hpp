// What the two ends of a measurement tell each other: one JSON object to a line, on the connection's first
// stream. Fields may be added, since a reader skips those that it does not know and keeps its defaults for
// those that are missing. Any other change needs a new kApplication.
//
// Each connection is one flow. The client gives orders to the end that is to send. That end opens a stream
// for each order and answers when it is done; the other end answers with Received when that stream ends.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "tools/common/measurement.hpp"
#include "tools/common/thread_load.hpp"
#include "tools/perf/path_estimate.hpp"

namespace haul::tools::perf {

constexpr std::string_view kApplication = "haul-perf/1";
constexpr std::size_t kLongestMessage = 64_KiB;
constexpr std::size_t kLongestText = 1000;
constexpr std::size_t kLongestList = 101;
constexpr Duration kLongestIdle = 15s;
constexpr Duration kLongestRun = 168h;
constexpr Duration kShortestInterval = 10ms;

// Send a few bytes, to learn the idle path's RTT and its MTU. Answered by Idled.
struct IdleOrder {};

// Answered by Intervals, and then Ran.
struct RunOrder {
  std::string cc;
  Rate max_rate = Rate::unlimited();
  Duration duration = kLongestRun;
  std::optional<std::uint64_t> bytes;
  Duration interval = 1s;
};

// Answered by Probed.
struct ProbeOrder {
  Rate carried;
};

// Ends the order in hand early. It has no answer of its own.
struct StopOrder {};

struct Idled {
  std::vector<Duration> rtt;
};

struct Interval {
  Duration end{};
  Measurement measurement;
  Duration queue{};
};

// What Ran and Probed count from the start of their order.
inline constexpr std::array kRunCounters = {&Statistics::bytes_acked, &Statistics::packets_sent,
                                            &Statistics::packets_acked, &Statistics::packets_lost};
inline constexpr std::array kRunWaits = {&Statistics::waited_for_application, &Statistics::waited_for_peer,
                                         &Statistics::waited_for_controller,
                                         &Statistics::waited_for_rate_cap};

struct Ran {
  Measurement measurement;
  Statistics sender;
  Load load;
  std::vector<Duration> rtt;  // these four are percentiles
  std::vector<Duration> data_queue;
  std::vector<Duration> ack_queue;
  std::vector<Duration> rtt_at_loss;
  Duration silence{};
  std::uint32_t largest_packet = 0;
};

struct Probed {
  PathEstimate path;
  Statistics sender;
  Load load;
};

struct Received {
  std::uint64_t packets = 0;
  std::uint64_t reordered = 0;
  std::string socket;  // flows that name the same one report the same drops
  std::uint64_t socket_drops = 0;
  std::uint64_t socket_buffer = 0;
  Load load;
};

using Message =
    std::variant<IdleOrder, RunOrder, ProbeOrder, StopOrder, Idled, Interval, Ran, Probed, Received>;

// Without the newline.
std::string encode(Message message);
// Throws std::invalid_argument, also where a value is beyond its limit.
Message decode(std::string_view line);

}  // namespace haul::tools::perf
