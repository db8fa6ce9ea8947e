#pragma once

#include <algorithm>

#include "base/random.hpp"
#include "base/units.hpp"

namespace haul::core {

// With even gaps, over any time t:  bytes sent <= rate * (t + 3 * quantum) + one packet.
class Pacer {
 public:
  // Sent per wake-up, so that a fast sender wakes at most 2000 times a second.
  static constexpr Duration kQuantum = 500us;

  explicit Pacer(std::uint64_t seed = 0) : random_(seed) {}

  Rate rate() const { return rate_; }
  Time next_send() const { return next_; }

  void set_rate(Time now, Rate rate, bool random_gaps) {
    rate = rate > kSlowest ? std::min(rate, kFastest) : kSlowest;  // a NaN fails the test too
    if (next_ > now && rate > rate_) next_ = now + scaled(next_ - now, rate_ / rate);
    rate_ = rate;
    random_gaps_ = random_gaps;
  }

  void set_burst(Duration burst) { quantum_ = std::clamp(burst, kShortestQuantum, kQuantum); }

  // Packets that may leave now.
  std::uint64_t allowance(Time now, std::uint32_t packet_size) const {
    const double bytes = rate_.bytes_in(now + (random_gaps_ ? kRandomQuantum : quantum_) - start(now));
    if (now < next_ && bytes < kFullBatch) return 0;
    return std::max<std::uint64_t>(1, static_cast<std::uint64_t>(bytes / packet_size));
  }

  void on_sent(Time now, std::uint64_t bytes) {
    next_ =
        start(now) + rate_.time_for(static_cast<double>(bytes) * (random_gaps_ ? random_.exponential() : 1));
  }

  // Time in which there was nothing to send is not made up for.
  void skip_idle_time(Time now) { next_ = std::max(next_, now); }

 private:
  static constexpr Duration kShortestQuantum = 4us;
  static constexpr Duration kRandomQuantum = 100us;
  static constexpr double kFullBatch = 64 * 1024;
  static constexpr Rate kSlowest = 8_kbit;
  static constexpr Rate kFastest = 10000_Gbit;

  // A late wake-up is made up for, this far.
  Time start(Time now) const { return std::max(next_, now - 2 * quantum_); }

  Rate rate_ = kFastest;
  Duration quantum_ = kQuantum;
  bool random_gaps_ = false;
  Time next_;
  Random random_;
};

}  // namespace haul::core
