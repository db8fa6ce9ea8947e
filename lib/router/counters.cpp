#include "router/counters.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace haul::router {
namespace {

// A bucket is a number of microseconds cut to its leading bits, as in floating point.
constexpr int kPrecision = 6;

std::size_t bucket_of(std::uint64_t micros) {
  const int shift = std::max(0, static_cast<int>(std::bit_width(micros)) - kPrecision - 1);
  return (static_cast<std::size_t>(shift) << kPrecision) + (micros >> shift);
}

Duration middle_of(std::size_t bucket) {
  const int shift = std::max(0, static_cast<int>(bucket >> kPrecision) - 1);
  const std::uint64_t leading = bucket - (static_cast<std::size_t>(shift) << kPrecision);
  return std::chrono::microseconds((leading << shift) + (std::uint64_t{1} << shift) / 2);
}

}  // namespace

void DelayHistogram::add(Duration delay) {
  const std::size_t bucket = bucket_of(delay / 1us);
  if (bucket >= buckets_.size()) buckets_.resize(bucket + 1);
  ++buckets_[bucket];
  ++count_;
  total_seconds_ += seconds(delay);
}

Duration DelayHistogram::percentile(double share) const {
  const double wanted = std::max(1.0, std::ceil(share * count_));
  std::uint64_t seen = 0;
  for (std::size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
    seen += buckets_[bucket];
    if (static_cast<double>(seen) >= wanted) return middle_of(bucket);
  }
  return {};
}

DelayHistogram& DelayHistogram::operator-=(const DelayHistogram& earlier) {
  for (std::size_t i = 0; i < earlier.buckets_.size(); ++i) buckets_[i] -= earlier.buckets_[i];
  count_ -= earlier.count_;
  total_seconds_ -= earlier.total_seconds_;
  return *this;
}

// A packet may arrive in one interval and be lost in the next, hence the cap.
double Counters::share(std::uint64_t count) const {
  return count == 0 ? 0 : static_cast<double>(count) / static_cast<double>(std::max(count, arrived));
}

Counters operator-(Counters later, const Counters& earlier) {
  later.elapsed -= earlier.elapsed;
  later.busy -= earlier.busy;
  for (const auto count : {&Counters::arrived, &Counters::sent, &Counters::sent_bytes, &Counters::marked,
                           &Counters::overflowed, &Counters::dropped_early, &Counters::policed,
                           &Counters::lost_randomly, &Counters::lost_in_outage, &Counters::oversized}) {
    later.*count -= earlier.*count;
  }
  later.queue_delay -= earlier.queue_delay;
  return later;
}

}  // namespace haul::router
