#include "tools/perf/probe.hpp"

#include <algorithm>

namespace haul::tools::perf {
namespace {

constexpr Rate kSlowest = 100_kbit;
// Below this, a slice takes long to fill.
constexpr Rate kSlow = 2_Mbit;
constexpr double kStartGain = 0.65;
constexpr double kSearchGain = 2;
constexpr double kFillGain = 1.6;
constexpr double kOverflowGain = 1.25;
constexpr double kDrainGain = 0.1;
constexpr double kCalmGain = 0.75;

constexpr std::int64_t kBaselinePackets = 100;
constexpr Duration kDeepestQueue = 3s;
constexpr Duration kLongestOverload = 10s;
constexpr Duration kShortestCalm = 500ms;
constexpr Duration kUsualCalm = 4s;
constexpr Duration kLongestCalm = 10s;
// With this many, three standard deviations are 15% of the estimate.
constexpr double kEnoughLosses = 400;

Duration time_in(const std::vector<Slice>& slices) {
  Duration sum{};
  for (const Slice& slice : slices) sum += slice.send_span;
  return sum;
}

class Probe final : public Controller {
 public:
  Probe(Rate carried, std::shared_ptr<ProbeLog> log) : log_(std::move(log)) { send_at(carried * kStartGain); }

  std::string name() const override { return "probe"; }
  void on_start(const StartEvent& event) override { started_ = up_to_speed_ = event.now; }
  void on_ack(const AckEvent& event) override;
  void on_timeout(Time /*now*/) override { finish(); }
  Control control() const override {
    return {.window = std::uint64_t(rate_.bytes_in(2 * kDeepestQueue)), .pacing_rate = rate_};
  }

 private:
  void send_at(Rate rate) { rate_ = std::max(rate, kSlowest); }
  void overload(const Slice& slice);
  bool has_overloaded_enough(const AckEvent& event) const;
  void drain(const AckEvent& event);
  bool has_been_calm_enough() const;
  void finish();

  std::shared_ptr<ProbeLog> log_;
  Slicer slicer_;
  Time started_;
  Time up_to_speed_;  // the limits on overloading count from here
  Rate rate_;
  Losses baseline_;  // while the path carried all that was offered
  Rate calm_rate_;
  std::optional<Time> calm_from_;
};

void Probe::on_ack(const AckEvent& event) {
  if (log_->finished) return;
  const std::optional<Slice> slice = slicer_.add(event);
  if (!calm_from_) {
    // What was in flight when the probe began says nothing of its rates.
    if (slice && slice->sent_from >= started_) overload(*slice);
    if (rate_ < kSlow && log_->filling.empty() && log_->overflowing.empty()) up_to_speed_ = event.now;
    if (has_overloaded_enough(event)) drain(event);
    return;
  }
  if (event.now >= *calm_from_) send_at(calm_rate_);
  if (!slice || slice->sent_from < *calm_from_) return;
  log_->calm.push_back(*slice);
  if (has_been_calm_enough()) finish();
}

// Each rate follows from the slice's own rates, so the slices that are still under way do not compound it.
void Probe::overload(const Slice& slice) {
  const double survival = std::max(0.1, 1 - baseline_.share());
  const Rate carried = slice.delivery_rate() * (1 / survival);
  // Where much is lost anyway, it takes more overflow to stand out.
  const double overflow_gain = kOverflowGain + 1.5 * baseline_.share();
  const double expected_overflow = survival * (1 - 1 / overflow_gain);
  const bool has_baseline = baseline_.packets >= kBaselinePackets || time_in(log_->passing) >= 1s;

  if (has_baseline && slice.missing() > baseline_.share() + expected_overflow / 2) {
    log_->overflowing.push_back(slice);
    send_at(std::min(slice.send_rate() * kSearchGain, carried * overflow_gain));
  } else if (has_baseline && ratio(slice.receive_span, slice.send_span) > 1.1) {
    log_->filling.push_back(slice);
    send_at(carried * std::max(kFillGain, overflow_gain));
  } else if (log_->overflowing.empty()) {
    log_->passing.push_back(slice);
    if (!has_baseline) baseline_ += slice.losses;
    if (has_baseline) send_at(std::max(rate_, slice.send_rate() * kSearchGain));
  } else {
    send_at(std::max(rate_, carried * overflow_gain));
  }
}

bool Probe::has_overloaded_enough(const AckEvent& event) const {
  const Duration elapsed = event.now - up_to_speed_;
  const std::size_t overflows = log_->overflowing.size();
  const bool is_saturated = overflows + log_->filling.size() >= 3;
  // It takes more slices to tell on which side of the bottleneck random loss happens.
  const std::size_t wanted = baseline_.lost > 0 ? 16 : 8;
  return overflows >= wanted || (overflows >= 4 && time_in(log_->overflowing) >= 1s) ||
         event.smoothed_rtt - event.min_rtt > kDeepestQueue || elapsed > kLongestOverload ||
         (!is_saturated && elapsed > 3s + 12 * event.min_rtt);
}

void Probe::drain(const AckEvent& event) {
  const PathEstimate estimate = estimate_path(*log_);
  const Rate carried = estimate.rate.value_or(estimate.rate_at_least * 0.5);
  // A queue that has not overflowed yet has gone on growing since the last ACK left it.
  const Duration queue =
      scaled(event.smoothed_rtt - event.min_rtt, log_->overflowing.empty() ? kFillGain : 1);
  calm_rate_ = carried * kCalmGain;
  calm_from_ = event.now + scaled(queue, 1.25) + 100ms;
  send_at(carried * kDrainGain);
}

bool Probe::has_been_calm_enough() const {
  const Duration calm = time_in(log_->calm);
  if (calm < kShortestCalm) return false;
  const PathEstimate estimate = estimate_path(*log_);
  const bool is_clean = estimate.random_losses.lost <= 0 && estimate.random_losses.packets >= 1000;
  const bool is_precise =
      estimate.has_random_loss && double(estimate.random_losses.lost) >= kEnoughLosses * estimate.burstiness;
  // Whoever asks for a longer run will also wait for a finer figure.
  const Duration patience = estimate.has_random_loss ? time_in(log_->run) : Duration();
  return estimate.is_shared || is_clean || is_precise ||
         calm >= std::clamp(patience, kUsualCalm, kLongestCalm);
}

void Probe::finish() {
  log_->finished = true;
  send_at(calm_from_ ? calm_rate_ : kSlowest);
}

}  // namespace

ControllerFactory probe(Rate carried, std::shared_ptr<ProbeLog> log) {
  return [carried, log = std::move(log)] { return std::make_unique<Probe>(carried, log); };
}

}  // namespace haul::tools::perf
