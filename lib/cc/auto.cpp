// The default controller. docs/auto.md explains it.
#include <cmath>
#include <utility>

#include "cc/auto/capacity.hpp"
#include "cc/auto/drains.hpp"
#include "cc/auto/ramp.hpp"
#include "cc/auto/random_loss.hpp"
#include "cc/laws.hpp"

namespace haul::cc::automatic {
namespace {

// The queue to keep on a link of one's own: enough to ride out a stall at either host.
constexpr Duration kLoneQueue = 5ms;
// On a shared link the target falls as the rate rises, so that one queue means one rate for all.
constexpr Duration kSharedQueue = 14ms;
constexpr Rate kSharedQueueRate = 50_Mbit;
constexpr double kSharedQueueExponent = -0.4;
constexpr double kLoneShare = 0.85;
// Losing every packet weighs as much as this much queue: 1% is 50 ms.
constexpr Duration kPriceOfLoss = 5s;

constexpr double kGain = 0.6;        // of the way to the target, in one round
constexpr double kDeepestCut = 0.2;  // for loss, beyond what was lost
constexpr double kFirstStep = 0.03;  // into an empty link; it doubles each round
constexpr double kLargestStep = 0.5;
constexpr double kPacingGain = 1.15;
constexpr double kLargestClaim = 0.45;  // of the bottleneck, beside a sender that fills the buffer
constexpr Duration kLossMemory = 10s;
constexpr Duration kShortestRound = 1ms;

struct Round {
  Time start;
  std::uint64_t end = 0;  // the first packet of the next
  double window = 0;      // that its packets were sent under
  bool after_cut = false;

  double settled = 0;  // bytes
  double lost = 0;
  double peak_in_flight = 0;
  bool app_limited = false;

  // Without the packets of a drain.
  int samples = 0;
  Duration min_rtt = Duration::max();
  Duration max_rtt{};
  Rate delivery_sum;
};

class Auto final : public Controller {
 public:
  std::string name() const override { return "auto"; }

  void on_start(const StartEvent& event) override {
    ramp_.emplace(event);
    drains_.emplace(event);
    seed_ = event.seed;
    packet_size_ = event.packet_size;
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
    // A small packet is quicker on a slow link.
    if (event.sample && 2 * event.acked_bytes >= event.packet_size) drains_->add_rtt(event.sample->rtt);
    // What an outage took says nothing of congestion.
    if (std::exchange(silent_, false)) first_after_outage_ = event.next_packet;
    if (ramp_) return ramp_up(event);

    capacity_.on_ack(event);
    record(event);
    if (event.sample && event.sample->packet >= round_.end && round_.samples > 0 &&
        now_ - round_.start >= kShortestRound)
      end_round(event);
    if (!capacity_.is_sending() && drains_->start_if_due(now_, is_alone())) start_drain();
  }

  Control control() const override {
    Control control = ramp_ ? ramp_->control() : cruise();
    if (silent_) control.window = 0;
    return control;
  }

 private:
  void ramp_up(const AckEvent& event) {
    rate_ = ramp_->rate();
    ramp_->on_ack(event, std::min(lone_target(), shared_target()));
    if (!ramp_->is_over()) return;
    if (!drains_->has_base_rtt()) drains_->add_rtt(event.min_rtt);
    window_ = ramp_->window();
    rate_ = ramp_->rate();
    capacity_ = Capacity(now_, rate_, seed_);
    rtt_ = drains_->base_rtt();
    step_ = 2 * kFirstStep;
    round_ = {.start = now_, .end = event.next_packet, .window = window_};
    ramp_.reset();
  }

  void record(const AckEvent& event) {
    const bool in_outage = event.lost_packets > 0 && event.largest_lost < first_after_outage_;
    const auto lost = static_cast<double>(in_outage ? 0 : event.lost_bytes);
    const double settled = static_cast<double>(event.acked_bytes) + lost;
    const double net_lost = lost - static_cast<double>(event.recovered_bytes);
    round_.settled += settled;
    round_.lost += net_lost;
    round_.app_limited |= event.app_limited;
    round_.peak_in_flight = std::max(round_.peak_in_flight, static_cast<double>(event.in_flight) + settled);

    if (const auto& sample = event.sample) {
      const bool draining = drains_->covers(sample->sent_at);
      calm_ = (draining || round_.after_cut || event.app_limited) &&
              sample->rtt - drains_->base_rtt() < std::min(kLoneQueue, deepest_queue()) / 2;
      if (draining) {
        on_finding(drains_->add(sample->sent_at, sample->rtt), event);
      } else if (sample->sent_at >= refilled_at_) {
        ++round_.samples;
        round_.min_rtt = std::min(round_.min_rtt, sample->rtt);
        round_.max_rtt = std::max(round_.max_rtt, sample->rtt);
        round_.delivery_sum = round_.delivery_sum + sample->delivery_rate;
      }
    }
    if (calm_) random_loss_.learn(settled / packet_size_, net_lost / packet_size_);
  }

  void end_round(const AckEvent& event) {
    rtt_ = round_.min_rtt;
    const Duration queue = std::max(rtt_ - drains_->base_rtt(), Duration::zero());
    note_depth(round_.max_rtt - drains_->base_rtt());
    const Rate delivered = round_.delivery_sum * (1.0 / round_.samples / (1 - random_loss_.rate()));
    if (!round_.app_limited || delivered > rate_) rate_ = (rate_ + delivered) * 0.5;
    capacity_.note_delivery(rate_);
    excess_share_ = 0;
    const double excess = random_loss_.excess(round_.settled / packet_size_, round_.lost / packet_size_);
    if (excess > 0) excess_share_ = std::min(1.0, excess * packet_size_ / round_.settled);

    const double before = window_;
    double next = by_price(queue);
    next = std::max(next, by_room(queue));
    next = std::max(next, capacity_.get().bytes_in(rtt_) * claim_);
    // A window that was not used has not been tested.
    const double tested = round_.app_limited ? round_.peak_in_flight : 2 * round_.peak_in_flight;
    window_ = std::max(std::min(next, std::max(window_, tested)), packet_size_ / 2.0);
    if (excess_share_ > 0.2) claim_ *= 0.8;

    if (!drains_->is_pending() && !round_.app_limited && (queue > lone_target() / 2 || excess > 0))
      capacity_.start_train_if_due(now_, rate_, packet_size_, lone_target());
    round_ = {.start = now_, .end = event.next_packet, .window = before, .after_cut = previous_cut_};
    round_.window = before;
    previous_cut_ = excess > 0;
  }

  // FAST's law, with loss priced as if it were queue.
  double by_price(Duration queue) {
    if (excess_share_ > 0) lost_at_ = now_;
    double gain = kGain / seconds(rtt_);
    // One loss must not cost a small window more than the deepest cut.
    const double gain_with_loss =
        std::min(gain, kDeepestCut * window_ / packet_size_ / seconds(kPriceOfLoss));
    if (now_ - lost_at_ < kLossMemory && queue < target()) gain = gain_with_loss;
    const double change = std::min(gain * seconds(target() - queue), kLargestStep);
    if (excess_share_ == 0 || round_.after_cut || previous_cut_) {
      if (excess_share_ > 0) return std::min(window_, round_.window * (1 - excess_share_));
      if (previous_cut_) return window_ * (1 + change);
      return window_ + kGain * (round_.window - window_) + change * round_.window;
    }
    const double cut = std::min(gain_with_loss * seconds(kPriceOfLoss) * excess_share_, kDeepestCut);
    return std::min(window_, round_.window) * (1 - excess_share_) * (1 - cut + std::min(change, 0.0));
  }

  // An empty queue means room, however much: take steps that double.
  double by_room(Duration queue) {
    if (queue > std::min(lone_target(), target()) / 4 || excess_share_ > 0 || round_.app_limited) {
      step_ = 0;
      busy_at_ = now_;
      return 0;
    }
    if (!is_alone() && now_ - lost_at_ < 1s) return 0;
    step_ = std::clamp(2 * step_, kFirstStep / 2, kLargestStep);
    return step_ < kFirstStep ? 0 : window_ * (1 + step_);
  }

  void start_drain() {
    drain_window_ = window_ * ratio(drains_->base_rtt(), rtt_) * drains_->margin();
    drain_window_ = std::min(drain_window_, window_);
    drains_->expect(rtt_,
                    std::min(capacity_.get().time_for(window_ - drain_window_), rtt_ - drains_->base_rtt()));
  }

  void on_finding(Drains::Finding finding, const AckEvent& event) {
    if (drains_->is_pending()) return;
    // The queue takes this long to come back, at the pacing rate.
    refilled_at_ =
        event.sample->sent_at + std::min(scaled(rtt_ - drains_->base_rtt(), 1 / (kPacingGain - 1)), rtt_);
    switch (finding) {
      case Drains::Finding::kQueueOfOthers:
        claim_ = std::min(kLargestClaim, 2.5 * std::max(claim_, rate_ / capacity_.get()));
        break;
      case Drains::Finding::kLongerPath: step_ = kLargestStep / 4; [[fallthrough]];
      case Drains::Finding::kQueueEmptied: claim_ *= 0.6; break;
      case Drains::Finding::kNothing: break;
    }
  }

  void note_depth(Duration queue) {
    if (now_ - depth_since_ > kLossMemory / 2) {
      depths_ = {depths_[1], Duration::zero()};
      depth_since_ = now_;
    }
    depths_[1] = std::max(depths_[1], queue);
  }
  Duration deepest_queue() const { return std::max(depths_[0], depths_[1]); }

  bool is_alone() const { return rate_ >= capacity_.get() * kLoneShare; }

  Duration lone_target() const {
    const Duration usual = std::max(kLoneQueue, rate_.time_for(2.0 * packet_size_));
    return now_ - lost_at_ < kLossMemory ? std::min(usual, deepest_queue() / 2) : usual;
  }
  Duration shared_target() const {
    return std::max(scaled(kSharedQueue, std::pow(rate_ / kSharedQueueRate, kSharedQueueExponent)),
                    rate_.time_for(2.0 * packet_size_));
  }
  Duration target() const {
    const double crowding = std::clamp(capacity_.get() / rate_ * kLoneShare, 1.0, 100.0);
    return std::min(shared_target(), scaled(lone_target(), std::pow(crowding, 4)));
  }

  Control cruise() const {
    if (capacity_.is_sending()) {
      return {.window = static_cast<std::uint64_t>(window_ + capacity_.train_length()),
              .pacing_rate = capacity_.train_rate(),
              .dense_acks = true};
    }
    const double window = drains_->is_on(now_) ? std::min(drain_window_, window_) : window_;
    // Below two packets, the pacer alone sets the rate.
    const double smallest = 2.0 * packet_size_;
    return {.window = static_cast<std::uint64_t>(std::max(window, smallest)),
            .pacing_rate = Rate::of(window * (window < smallest ? 1 : kPacingGain), smoothed_rtt_)};
  }

  std::optional<Ramp> ramp_;
  std::optional<Drains> drains_;
  Capacity capacity_;
  RandomLoss random_loss_;
  Round round_;

  Time now_;
  std::uint64_t seed_ = 0;
  std::uint32_t packet_size_ = 0;
  Duration smoothed_rtt_{};
  Duration rtt_{};  // the last round's lowest
  Rate rate_;       // through the bottleneck

  double window_ = 0;
  double drain_window_ = 0;
  double step_ = 0;
  double claim_ = 0;
  double excess_share_ = 0;
  bool previous_cut_ = false;
  bool calm_ = false;
  bool silent_ = false;
  std::uint64_t first_after_outage_ = 0;
  Time lost_at_;
  Time busy_at_;
  Time refilled_at_;
  std::array<Duration, 2> depths_{};
  Time depth_since_;
};

}  // namespace
}  // namespace haul::cc::automatic

haul::ControllerFactory haul::cc::configure_auto(Spec& /*spec*/) {
  return [] { return std::make_unique<automatic::Auto>(); };
}
