#include "tools/perf/path_estimate.hpp"

#include <algorithm>
#include <cmath>

#include "tools/perf/delays.hpp"

namespace haul::tools::perf {
namespace {

constexpr std::size_t kFewestSlices = 3;
// Fewer could be even by chance.
constexpr std::size_t kFewestEvenSlices = 10;
// Senders send in bursts of about this length, so a queue has no finer shape.
constexpr Duration kResolution = 1ms;

Duration quantile_of(std::span<const Slice> slices, Duration Slice::* delay, double share) {
  std::vector<Duration> delays;
  for (const Slice& slice : slices) delays.push_back(slice.*delay);
  return quantile(std::move(delays), share);
}

Losses losses_in(std::span<const Slice> slices) {
  Losses sum;
  for (const Slice& slice : slices) sum += slice.losses;
  return sum;
}

// Those whose delivery rate is within `tolerance` of the median's, as a share of it.
std::vector<Slice> near_median(std::vector<Slice> slices, const Slice& median, double tolerance) {
  std::erase_if(slices, [&](const Slice& slice) {
    return std::abs(slice.delivery_rate() / median.delivery_rate() - 1) > tolerance;
  });
  return slices;
}

Rate delivery_of(std::span<const Slice> slices) {
  Slice sum;
  for (const Slice& slice : slices) {
    sum.delivered_bytes += slice.delivered_bytes;
    sum.receive_span += slice.receive_span;
  }
  return sum.delivery_rate();
}

// How far the delivery of a slice strays from what was sent, as a share, where no queue is the cause.
// Reordering and bursts of loss do that.
double noise_in(std::span<const Slice> calm) {
  if (calm.size() < kFewestSlices) return 0;
  double sum = 0;
  for (std::size_t i = 1; i < calm.size(); ++i) sum += std::abs(calm[i].missing() - calm[i - 1].missing());
  return sum / double(calm.size() - 1);
}

// Only slices near the median count, which leaves out a host's stalls and the rush after each.
std::optional<Rate> bottleneck_rate(std::vector<Slice> saturated, double random_loss, double noise) {
  if (saturated.size() < kFewestSlices) return std::nullopt;
  std::ranges::sort(saturated, {}, &Slice::delivery_rate);
  const Slice& median = saturated[saturated.size() / 2];
  const std::int64_t delivered = std::max<std::int64_t>(median.losses.packets - median.losses.lost, 1);
  const double scatter = std::sqrt(random_loss / double(delivered));

  // Packets that are lost behind the bottleneck have taken their turn on it, and their gaps scatter the
  // delivery. Where it is far more even than that, they were lost ahead of it.
  const std::vector<Slice> even = near_median(saturated, median, scatter / 3);
  if (even.size() >= kFewestEvenSlices && even.size() * 3 >= saturated.size() * 2) return delivery_of(even);

  const std::vector<Slice> steady = near_median(saturated, median, 0.05 + 3 * std::max(scatter, noise));
  if (steady.size() < kFewestSlices || steady.size() * 5 < saturated.size() * 3) return std::nullopt;
  return delivery_of(steady) * (1 / (1 - random_loss));
}

void estimate_buffer(const ProbeLog& log, PathEstimate& estimate) {
  const std::vector<Slice>& unloaded = log.calm.empty() ? log.passing : log.calm;
  if (unloaded.empty()) return;
  const Duration empty = quantile_of(unloaded, &Slice::min_rtt, 0.5);
  if (log.overflowing.size() < kFewestSlices) {
    estimate.buffer_at_least = std::max(Duration(), quantile_of(log.filling, &Slice::min_rtt, 1) - empty);
    return;
  }
  // In the first of them, the queue was still filling.
  const std::span<const Slice> full = std::span(log.overflowing).subspan(1);
  const Duration depth = std::max(Duration(), quantile_of(full, &Slice::mean_rtt, 0.5) - empty);
  const Duration jitter = quantile_of(unloaded, &Slice::mean_rtt, 0.5) - empty;
  const Duration spread =
      quantile_of(full, &Slice::mean_rtt, 0.75) - quantile_of(full, &Slice::mean_rtt, 0.25);
  if (depth >= std::max({2 * kResolution, 4 * jitter, 3 * spread})) {
    estimate.buffer = depth;
  } else {
    estimate.buffer_at_most =
        std::max(Duration(), quantile_of(full, &Slice::max_rtt, 0.75) - empty) + kResolution;
  }
}

// While the queue is less than half full, a loss is no overflow. Losses are declared late, so the slice
// before must have been as calm.
std::vector<Slice> calm_slices_of_run(const ProbeLog& log, Duration depth) {
  const Duration threshold = quantile_of(log.calm, &Slice::min_rtt, 0.5) + depth / 2;
  std::vector<Slice> calm;
  for (std::size_t i = 1; i < log.run.size(); ++i) {
    if (std::max(log.run[i - 1].max_rtt, log.run[i].max_rtt) < threshold) calm.push_back(log.run[i]);
  }
  return calm;
}

// A packet that turns up late is taken back a slice or two after it was counted.
std::int64_t loss_episodes(std::span<const Slice> slices) {
  const auto lossy = std::ranges::count_if(slices, [](const Slice& slice) { return slice.losses.lost > 0; });
  return std::min<std::int64_t>(lossy, losses_in(slices).lost);
}

double burstiness_of(std::span<const Slice> slices) {
  const Losses all = losses_in(slices);
  const double independent = double(all.lost) * (1 - all.share());
  double squares = 0;
  for (const Slice& slice : slices) {
    squares += std::pow(double(slice.losses.lost) - all.share() * double(slice.losses.packets), 2);
  }
  // Chance alone makes a smaller excess.
  return independent > 0 && squares > 2 * independent ? squares / independent : 1;
}

// With nobody else's traffic, the calm part finds the queue as empty as it ever was.
bool others_keep_a_queue(const ProbeLog& log) {
  Duration least = Duration::max();
  for (const auto* slices : {&log.run, &log.passing, &log.calm}) {
    if (!slices->empty()) least = std::min(least, quantile_of(*slices, &Slice::min_rtt, 0));
  }
  if (log.calm.size() < kFewestSlices) return false;
  const Duration full =
      quantile_of(log.overflowing.empty() ? log.filling : log.overflowing, &Slice::mean_rtt, 0.5);
  return quantile_of(log.calm, &Slice::min_rtt, 0.5) - least > std::max<Duration>(5ms, (full - least) / 4);
}

bool agree(const Losses& a, const Losses& b) {
  if (a.packets <= 0 || b.packets <= 0) return false;
  const double pooled = (Losses(a) += b).share();
  const double deviation = std::sqrt(pooled * (1 / double(a.packets) + 1 / double(b.packets)));
  return std::abs(a.share() - b.share()) <= 3 * deviation;
}

}  // namespace

PathEstimate estimate_path(const ProbeLog& log) {
  PathEstimate estimate;
  for (const Slice& slice : log.passing) {
    estimate.rate_at_least =
        std::max(estimate.rate_at_least, std::min(slice.send_rate(), slice.delivery_rate()));
  }
  estimate.is_shared = others_keep_a_queue(log);
  if (estimate.is_shared) return estimate;
  estimate_buffer(log, estimate);

  estimate.random_losses = estimate.calm_losses = losses_in(log.calm);
  std::vector<Slice> of_run = calm_slices_of_run(log, estimate.buffer.value_or(estimate.buffer_at_least));
  if (!agree(estimate.calm_losses, losses_in(of_run))) of_run.clear();
  estimate.random_losses += losses_in(of_run);
  const std::int64_t episodes = loss_episodes(log.calm);
  estimate.has_random_loss = episodes >= 2 && episodes + loss_episodes(of_run) >= 4;
  if (estimate.has_random_loss) estimate.burstiness = burstiness_of(log.calm);

  std::vector<Slice> saturated = log.filling;
  saturated.insert(saturated.end(), log.overflowing.begin(), log.overflowing.end());
  const double random_loss =
      std::min(0.9, (log.calm.empty() ? losses_in(log.passing) : estimate.random_losses).share());
  estimate.rate = bottleneck_rate(std::move(saturated), random_loss, noise_in(log.calm));
  if (!estimate.rate) {
    estimate.buffer.reset();
    estimate.buffer_at_most.reset();
    estimate.buffer_at_least = {};
  }
  return estimate;
}

}  // namespace haul::tools::perf
