// The default controller. docs/auto.md explains it.
#include <cmath>
#include <utility>

#include "cc/auto/capacity.hpp"
#include "cc/auto/claim.hpp"
#include "cc/auto/delay_filter.hpp"
#include "cc/auto/drains.hpp"
#include "cc/auto/losses.hpp"
#include "cc/auto/ramp.hpp"
#include "cc/auto/trial.hpp"
#include "cc/laws.hpp"

namespace haul::cc::automatic {
namespace {

// The queue to keep on a link of one's own: enough to ride out a stall at either host.
constexpr Duration kLoneQueue = 4ms;
constexpr double kLoneShare = 0.85;
constexpr std::uint64_t kRoundsToNoticeCompany = 3;
// On a shared link the target falls as the rate rises, so that one queue means one rate for all.
constexpr Duration kSharedQueue = 10ms;
constexpr Rate kSharedQueueRate = 50_Mbit;
constexpr double kSharedQueueExponent = -0.35;

constexpr double kGain = 0.6;        // of the way to the target, in one round
constexpr double kFirstStep = 0.03;  // into an empty link
constexpr double kStepGrowth = 2.5;
constexpr double kLargestStep = 0.5;
constexpr double kLargestPacingGain = 1.25;

// Where a shared buffer is too short for the target, flows grow slowly and back off when it overflows.
constexpr double kBackOff = 0.85;
constexpr double kCreep = 0.15;  // per second, at this rate:
constexpr Rate kCreepRate = 10_Mbit;
constexpr double kMostOverflow = 0.007;
constexpr Duration kOverflowMemory = 10s;

// A lone flow that overflows again and again meets bursts that its samples do not show, and aims lower.
constexpr double kTolerableOverflow = 0.003;
constexpr double kTargetCut = 0.7;
constexpr double kLeastTargetShare = 0.125;
constexpr Duration kTargetRecovery = 2s;

constexpr double kDoubtfulOverflow = 0.01;
constexpr double kHeavyLoss = 0.15;
constexpr double kHeavyLossDrain = 0.3;

constexpr Duration kShortestRound = 1ms;
constexpr double kFewestInRound = 4;  // packets

struct Round {
  Time start;
  std::uint64_t end = 0;  // the first packet of the next
  double window = 0;      // that its packets were sent under
  bool before_cut = false;
  bool follows_ramp = false;  // its losses and delivery rates are those of trains

  double settled = 0;  // packets
  double lost = 0;
  double peak_in_flight = 0;
  bool app_limited = false;

  // Without the packets of a drain.
  int samples = 0;
  Duration min_rtt = Duration::max();
  Duration rtt_sum{};
  Rate delivery_sum;
};

class Auto final : public Controller {
 public:
  std::string name() const override { return "auto"; }

  void on_start(const StartEvent& event) override {
    ramp_.emplace(event);
    drains_ = Drains(event);
    seed_ = event.seed;
    packet_size_ = event.packet_size;
    rate_ = ramp_->rate();
  }

  void on_sent(Time now, std::uint64_t bytes) override {
    now_ = now;
    capacity_.on_sent(now, bytes);
  }

  void on_timeout(Time /*now*/) override { silent_ = true; }

  void on_ack(const AckEvent& event) override {
    now_ = event.now;
    packet_size_ = event.packet_size;
    smoothed_rtt_ = event.smoothed_rtt;
    if (std::exchange(silent_, false)) first_after_outage_ = event.next_packet;
    if (event.sample) record_delay(event);
    record_fates(event);
    if (ramp_) return ramp_up(event);

    capacity_.on_ack(event);
    if (event.sample && event.sample->packet >= round_.end && round_.samples > 0 &&
        round_.settled >= kFewestInRound && now_ - round_.start >= kShortestRound)
      end_round(event);
    if (!capacity_.is_sending() && drains_.is_due(now_, is_alone() && !has_heavy_loss())) start_drain();
  }

  Control control() const override {
    Control control = ramp_ ? ramp_->control() : cruise();
    if (silent_) control.window = 0;
    return control;
  }

 private:
  void record_delay(const AckEvent& event) {
    const AckSample& sample = *event.sample;
    // A small packet is quicker on a slow link.
    if (2 * event.acked_bytes < event.packet_size && ramp_) return;
    const Duration rtt = delays_.add(event);
    const Duration shortest_full = std::max(capacity_.get(), rate_).time_for(1.5 * packet_size_);
    // What seemed a short queue was a standing one.
    if (rtt < learned_at_ - std::max({shortest_full, 4 * delays_.jitter(), losses_.longest_queue() / 4})) {
      losses_.forget_random_loss();
      learned_at_ = rtt;
    }
    drains_.add_rtt(rtt);
    learned_at_ = std::max(learned_at_, drains_.base_rtt());
    const Duration noise =
        std::max(drains_.empty_rtt() - drains_.base_rtt(), (is_alone() ? 2 : 0) * delays_.jitter());
    if (ramp_) losses_.note_ramp(now_, rtt - drains_.base_rtt());
    losses_.note_queue(now_, sample.packet, rtt - drains_.base_rtt(),
                       shortest_full + 2 * delays_.jitter() + noise);
    if (drains_.covers(sample.sent_at)) {
      if (const auto finding = drains_.add(sample.sent_at, rtt, delays_.jitter(), is_alone()))
        end_drain(*finding, sample);
    } else if (sample.sent_at >= refilled_at_) {
      ++round_.samples;
      round_.min_rtt = std::min(round_.min_rtt, rtt);
      round_.rtt_sum += rtt;
      round_.delivery_sum = round_.delivery_sum + sample.delivery_rate;
    }
  }

  void record_fates(const AckEvent& event) {
    // What an outage took, or a train on purpose, says nothing of the window.
    const bool excused = event.largest_lost < first_after_outage_ || capacity_.explains_loss();
    const auto lost = static_cast<double>(excused ? 0 : event.lost_packets);
    const double settled = static_cast<double>(event.acked_packets) + lost;
    const double net_lost = lost - static_cast<double>(event.recovered_packets);
    losses_.add(settled, net_lost);
    round_.settled += settled;
    round_.lost += net_lost;
    round_.app_limited |= event.app_limited;
    round_.peak_in_flight = std::max<double>(round_.peak_in_flight, event.in_flight + event.acked_bytes);
  }

  void ramp_up(const AckEvent& event) {
    ramp_->on_ack(event, std::min(kLoneQueue, shared_target()), delays_.jitter());
    rate_ = ramp_->rate();
    if (!ramp_->is_over()) return;
    if (!drains_.has_base_rtt()) drains_.add_rtt(event.min_rtt);
    if (has_heavy_loss()) losses_.forget_random_loss();
    window_ = ramp_->window();
    capacity_ = Capacity(now_, rate_, seed_);
    rtt_ = drains_.base_rtt();
    step_ = kFirstStep;
    round_ = {.start = now_, .end = event.next_packet, .window = window_, .follows_ramp = true};
    ramp_.reset();
  }

  void end_round(const AckEvent& event) {
    sum_up_round();
    const double overflow = judge_losses();
    adjust_target(overflow);
    const bool cut = overflow > 0 && !round_.before_cut && !round_.follows_ramp;
    const double next = bounded(cut ? by_loss(overflow) : std::max(by_delay(), by_room()));

    const bool busy = queue() > lone_target() / 2;
    if (!drains_.is_pending() && !round_.app_limited && (busy || (step_ >= kFirstStep && is_alone())))
      capacity_.start_train_if_due(now_, rate_, packet_size_, lone_target() + 2 * delays_.jitter(), busy);
    round_ = {.start = now_, .end = event.next_packet, .window = cut ? next : window_, .before_cut = cut};
    window_ = std::max(next, packet_size_ / 2.0);
  }

  void sum_up_round() {
    // The lowest alone would take each stall of a host for room in the queue.
    const Duration mean = round_.rtt_sum / round_.samples;
    drains_.add_mean_rtt(mean, delays_.jitter());
    rtt_ = std::max(round_.min_rtt, mean - 2 * delays_.jitter());
    const Duration noise = (overflowed_within(kOverflowMemory) ? 2 : 4) * delays_.jitter();
    queue_ = std::max(mean - std::max(drains_.base_rtt() + noise, drains_.empty_rtt()), Duration::zero());
    const Rate passed = round_.delivery_sum * (1.0 / round_.samples / (1 - losses_.random_share()));
    if (!(round_.app_limited || round_.follows_ramp) || passed > rate_) rate_ = (rate_ + passed) * 0.5;
    capacity_.note_delivery(rate_);
    rounds_in_company_ = own_share() >= kLoneShare ? 0 : rounds_in_company_ + 1;
    loss_ += (std::max(0.0, round_.lost) / round_.settled - loss_) * std::min(0.5, round_.settled / 200);
    claim_.after_round(own_share(), loss_);
  }

  // Gives the packets that overflowed.
  double judge_losses() {
    const double overflow = std::min(losses_.take_overflow(), round_.settled / 2);
    if (trial_.add({now_ - round_.start, round_.settled, round_.lost, round_.lost - overflow}, packet_size_))
      losses_.forget_random_loss();
    if (overflow > 0) {
      overflowed_at_ = now_;
      // On a link that is mostly idle, it was a burst of this flow's own.
      overflowed_in_company_ = !is_alone() && rtt_ - std::max(drains_.base_rtt(), drains_.empty_rtt()) >
                                                  losses_.longest_queue() / 3;
    }
    if (overflow > kDoubtfulOverflow * round_.settled) drains_.doubt();
    return overflow;
  }

  void adjust_target(double overflow) {
    const bool too_high = overflow > kTolerableOverflow * round_.settled && !round_.follows_ramp;
    const double change = too_high ? kTargetCut : 1 + ratio(now_ - round_.start, kTargetRecovery);
    target_share_ = is_alone() ? std::clamp(target_share_ * change, kLeastTargetShare, 1.0) : 1;
  }

  double bounded(double window) const {
    const double slack = 2.0 * packet_size_;
    const double claimed = capacity_.get().bytes_in(smoothed_rtt_) * claim_.share();
    const double on_trial = trial_.limit().bytes_in(smoothed_rtt_) * 1.5 + slack;
    // A window that was not used has not been tested, nor has one whose packets did not arrive.
    const double used = std::max(window_, round_.peak_in_flight * (round_.app_limited ? 1 : 2));
    const double delivered = std::max(window_ / 2, 2 * rate_.bytes_in(smoothed_rtt_ + target()) + slack);
    return std::min({std::max(window, claimed), on_trial, used, delivered});
  }

  // FAST's law.
  double by_delay() const {
    const double change = std::min(kGain * ratio(target() - queue(), rtt_), kLargestStep);
    if (change > 0 && shares_short_buffer()) return window_ * (1 + std::min(change, creep()));
    return window_ + kGain * (round_.window - window_) + change * round_.window;
  }

  double by_loss(double overflow) {
    step_ = 0;
    const double fitted = std::min(window_, round_.window - overflow * packet_size_);
    return std::max(overflowed_in_company_ ? std::min(fitted, window_ * kBackOff) : fitted, window_ / 2);
  }

  // An empty queue means room, however much: take steps that grow.
  double by_room() {
    if (queue() > target() / 4 || round_.app_limited || round_.before_cut || shares_short_buffer()) {
      step_ = 0;
      return 0;
    }
    step_ = std::clamp(kStepGrowth * step_, kFirstStep / kStepGrowth, kLargestStep);
    if (step_ < 0.99 * kFirstStep) return 0;
    // Jitter blurs what a train measures.
    const double blur = 1 + std::pow(ratio(2 * delays_.jitter(), kLoneQueue), 3);
    const double full = capacity_.hope().bytes_in(smoothed_rtt_ + target()) * blur;
    // The usual first step can be more than a short buffer holds.
    const double fitting = ratio(lone_target(), rtt_) * step_ / kFirstStep;
    const double least = overflowed_within(kOverflowMemory) ? std::min(kFirstStep, fitting) : kFirstStep;
    return std::clamp(full, window_ * (1 + least), window_ * (1 + std::max(step_, kFirstStep)));
  }

  // By the clock and not the RTT, and less than in proportion to the rate: so that shares even out.
  double creep() const {
    const double per_second = kCreep * std::sqrt(kCreepRate / rate_);
    const double packets = rate_.bytes_in(1s) / packet_size_;
    const double bearable = (1 - kBackOff) * packets * kMostOverflow * std::pow(1_Mbit / rate_, 0.25);
    return std::min(per_second, bearable) * seconds(now_ - round_.start);
  }

  void start_drain() {
    if (has_heavy_loss()) {
      // If a crowd causes it, only a pause of the whole crowd shows the path as it is.
      drain_window_ = drains_.start(now_, window_ * kHeavyLossDrain, rtt_, capacity_.get());
      drains_.doubt();
    } else if (rtt_ - drains_.base_rtt() < std::min(lone_target(), target()) / 8) {
      claim_.after_empty_queue();
    } else {
      const double overflow = std::max(0.0, loss_ - losses_.random_share());
      drain_window_ = drains_.start(now_, window_ * (1 - 2 * overflow), rtt_, capacity_.get());
    }
  }

  void end_drain(const Drains::Finding& finding, const AckSample& sample) {
    refilled_at_ = sample.sent_at + rtt_;
    if (finding.longer_path) {
      losses_.forget_queues();
      overflowed_at_.reset();
      step_ = kLargestStep / kStepGrowth / kStepGrowth;
    }
    if (finding.share_of_others && capacity_.is_known())
      claim_.after_drain(1 - *finding.share_of_others, own_share(), loss_);
  }

  Duration queue() const { return queue_; }
  bool has_heavy_loss() const { return std::max(loss_, losses_.random_share()) > kHeavyLoss; }
  double own_share() const { return rate_ / capacity_.get(); }
  bool is_alone() const { return rounds_in_company_ < kRoundsToNoticeCompany; }
  bool overflowed_within(Duration time) const { return overflowed_at_ && now_ - *overflowed_at_ < time; }
  // Until the creep has made up for two back-offs.
  bool shares_short_buffer() const {
    return !is_alone() && overflowed_in_company_ &&
           overflowed_within(
               std::min(kOverflowMemory, scaled(2s, std::sqrt(std::max(1.0, rate_ / kCreepRate)))));
  }

  Duration lone_target() const {
    const Duration usual = std::max(kLoneQueue, rate_.time_for(2.0 * packet_size_));
    return overflowed_within(kOverflowMemory) ? std::min(usual, losses_.longest_queue() / 2) : usual;
  }
  Duration shared_target() const {
    return std::max(scaled(kSharedQueue, std::pow(rate_ / kSharedQueueRate, kSharedQueueExponent)),
                    rate_.time_for(2.0 * packet_size_));
  }
  Duration target() const {
    const double crowding = std::clamp(capacity_.get() / rate_ * kLoneShare, 1.0, 100.0);
    return std::min(shared_target(), scaled(lone_target(), target_share_ * std::pow(crowding, 4)));
  }

  // A buffer can be shorter than the pacer's usual burst.
  Duration burst() const {
    const bool too_much = overflowed_within(kOverflowMemory) || trial_.limit() < Rate::unlimited();
    return too_much
               ? std::max(losses_.longest_queue() - 4 * delays_.jitter(), losses_.longest_queue() / 4) / 4
               : Duration::max();
  }

  Control cruise() const {
    if (capacity_.is_sending()) {
      return {.window = static_cast<std::uint64_t>(window_ + capacity_.train_length()),
              .pacing_rate = capacity_.train_rate(),
              .burst = burst(),
              .dense_acks = true};
    }
    const double window = drains_.is_on(now_) ? std::min(drain_window_, window_) : window_;
    // Below two packets, the pacer alone sets the rate. Above, it lets a round trip add one target's queue.
    const double smallest = 2.0 * packet_size_;
    const double gain = window < smallest ? 1 : std::min(1 + ratio(lone_target(), rtt_), kLargestPacingGain);
    const Rate rate = std::min(Rate::of(window * gain, smoothed_rtt_), trial_.limit());
    // ACKs that come in clumps would otherwise leave the pacer waiting for the window.
    const double headroom = rate.bytes_in(delays_.wait_on_return());
    return {.window = static_cast<std::uint64_t>(std::max(window + headroom, smallest)),
            .pacing_rate = rate,
            .burst = burst()};
  }

  std::optional<Ramp> ramp_;
  DelayFilter delays_;
  Drains drains_;
  Capacity capacity_;
  Claim claim_;
  Losses losses_;
  Trial trial_;
  Round round_;

  Time now_;
  std::uint64_t seed_ = 0;
  std::uint32_t packet_size_ = 0;
  Duration smoothed_rtt_{};
  Duration learned_at_{};  // the base RTT under which the random loss was measured
  Duration rtt_{};         // in the last round, without jitter
  Duration queue_{};
  Rate rate_;  // through the bottleneck
  double loss_ = 0;

  double window_ = 0;
  double drain_window_ = 0;
  double step_ = 0;
  double target_share_ = 1;
  bool silent_ = false;
  std::uint64_t rounds_in_company_ = 0;
  bool overflowed_in_company_ = false;
  std::uint64_t first_after_outage_ = 0;
  std::optional<Time> overflowed_at_;
  Time refilled_at_;
};

}  // namespace
}  // namespace haul::cc::automatic

haul::ControllerFactory haul::cc::configure_auto(Spec& /*spec*/) {
  return [] { return std::make_unique<automatic::Auto>(); };
}
