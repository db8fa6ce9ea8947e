// KFAST (Xie, Yu, Jin: Congestion Control Based on Queuing Delay and Packet Loss Probability, 2010).
#include <cmath>
#include <limits>
#include <utility>

#include "cc/base_rtt.hpp"
#include "cc/default_alpha.hpp"
#include "cc/laws.hpp"
#include "cc/round.hpp"

namespace haul::cc {
namespace {

constexpr double kBetaPerAlpha = 4;  // per second; bears 1% of random loss up to 2.5 Gbit/s
constexpr double kLeastBetaShare = 0.25;
constexpr double kPacing = 1.05;
constexpr double kDeepCut = 0.9;
constexpr int kIdleRoundsBeforeSlowStart = 4;
constexpr std::uint64_t kLossMemory = 32;  // rounds
constexpr double kNoLimit = std::numeric_limits<double>::infinity();

struct Parameters {
  std::optional<double> alpha;  // packets that the flow keeps queued
  std::optional<double> beta;   // packets per second that it may lose
};

class Kfast final : public Controller {
 public:
  explicit Kfast(const Parameters& given) : given_(given) {}

  std::string name() const override { return "kfast"; }

  void on_start(const StartEvent& event) override {
    packet_size_ = event.packet_size;
    rtt_ = event.rtt;
    base_rtt_ = BaseRtt(event.now);
    choose_parameters();
  }

  void on_ack(const AckEvent& event) override {
    packet_size_ = event.packet_size;
    rtt_ = std::max<Duration>(event.smoothed_rtt, 1us);
    base_rtt_.on_ack(event);
    const std::optional<Round> round = rounds_.on_ack(event);
    // The window has no part in a drain's delays, nor in an outage's losses.
    if (std::exchange(timed_out_, false) || base_rtt_.measuring()) {
      rounds_.restart(event);
      sent_with_ = window_;
      return;
    }
    if (round) choose_parameters();
    if (in_slow_start()) {
      slow_start(event);
    } else if (round && !std::exchange(skip_round_, false)) {
      end_round(*round);
    }
  }

  void on_timeout(Time /*now*/) override {
    timed_out_ = true;
    slow_start_limit_ = std::max(slow_start_limit_, window_);
    window_ = kMinWindow;
  }

  Control control() const override {
    if (in_slow_start()) return base_rtt_.limit(paced(window_, packet_size_, rtt_, kSlowStartPacing));
    // At a full buffer, flows lose equal shares only if their packets come at random, as the paper's do.
    // Even gaps lock into step, and sparse ACKs release bursts whose size depends on the window.
    const bool losing = rounds_since_loss_ < kLossMemory;
    const bool as_published = losing && given_.alpha;
    Control control = paced(window_, packet_size_, rtt_, as_published ? 1 : kPacing);
    control.dense_acks = as_published;
    // Random gaps cost wake-ups and shake a short queue, so by default they wait for a loss.
    control.random_gaps = losing || given_.alpha;
    return base_rtt_.limit(control);
  }

 private:
  // Take the more cautious of the two laws: delay rules while the buffer suffices, loss once it does not.
  // The paper's w*q/(d+q) and p*w are the packets queued and lost. They are counted here, since part of a
  // real window waits for the pacer or for a sparse ACK.
  void end_round(const Round& round) {
    const double queued = round.packets_per_second() * seconds(round.mean_rtt() - base_rtt_.get());
    const double by_delay = sent_with_ - queued + alpha_;
    const double by_loss = window_ - std::max(0.0, round.lost) + beta_with(queued) * seconds(round.length);
    const double next = std::min({by_delay, by_loss, rounds_.fills(window_) ? kNoLimit : window_});
    sent_with_ = window_;
    window_ = std::max(kMinWindow, next);
    rounds_since_loss_ = round.lost > 0 ? 0 : rounds_since_loss_ + 1;
    if (window_ < kDeepCut * sent_with_) let_settle();
    if (!given_.beta) watch_for_room(round);
  }

  // The default beta is large, to fill a link despite random loss. Once a queue shows that the link is full,
  // all of it would only overflow a small buffer.
  double beta_with(double queued) const {
    return given_.beta ? beta_ : beta_ * std::clamp(1 - 2 * queued / alpha_, kLeastBetaShare, 1.0);
  }

  // The next round's packets have left already, so their losses must not cut the window a second time.
  void let_settle() {
    skip_round_ = true;
    sent_with_ = window_;
  }

  // The loss law adds only beta packets a second, so the window doubles until either law objects.
  void slow_start(const AckEvent& event) {
    if (event.sample && backlog(event.sample->rtt) <= alpha_) {
      queue_since_ = kNever;
      if (!event.app_limited && rounds_.fills(window_)) window_ += packets(event.acked_bytes, event);
    } else if (event.sample) {
      queue_since_ = std::min(queue_since_, event.now);
    }
    if (event.sample) delivery_rate_ = event.sample->delivery_rate;

    const double allowed = beta_ * seconds(rtt_);
    const bool too_much_loss = rounds_.current().lost > allowed + 2 * std::sqrt(allowed) + 1;
    const bool lasting_queue = queue_since_ != kNever && event.now - queue_since_ > rtt_ / 4;
    if (too_much_loss || lasting_queue) {
      // The news is a round trip old, in which the window may have doubled.
      const double delivered = delivery_rate_.bytes_in(rtt_) / packet_size_;
      window_ = std::max(kMinWindow, std::clamp(delivered, window_ / 2, window_));
    } else if (in_slow_start()) {
      return;
    }
    slow_start_limit_ = 0;
    queue_since_ = kNever;
    rounds_.restart(event);
    let_settle();
  }

  // Returns to slow start when both laws have had room to spare for a while, as when another flow has left.
  void watch_for_room(const Round& round) {
    const bool idle = backlog(round.mean_rtt()) < alpha_ / 4 && round.lost < beta_ * seconds(rtt_) / 2;
    idle_rounds_ = idle ? idle_rounds_ + 1 : 0;
    if (idle_rounds_ < kIdleRoundsBeforeSlowStart) return;
    idle_rounds_ = 0;
    slow_start_limit_ = kNoLimit;
  }

  void choose_parameters() {
    const double rate = window_ / seconds(rtt_);
    const double alpha = default_alpha(rate);
    // Jitter looks like a queue that no window can drain.
    alpha_ = given_.alpha.value_or(alpha + rate * seconds(base_rtt_.noise()));
    beta_ = given_.beta.value_or(kBetaPerAlpha * alpha);
  }

  bool in_slow_start() const { return window_ < slow_start_limit_; }
  double backlog(Duration rtt) const {
    return window_ * (1 - ratio(base_rtt_.get(), std::max<Duration>(rtt, 1us)));
  }

  Parameters given_;
  double alpha_ = 0;
  double beta_ = 0;
  double window_ = kInitialWindow;
  double sent_with_ = kInitialWindow;  // the window when the packets now being acknowledged left
  RoundMeter rounds_;
  BaseRtt base_rtt_{Time()};
  std::uint64_t rounds_since_loss_ = kLossMemory;
  bool skip_round_ = false;
  bool timed_out_ = false;
  std::uint32_t packet_size_ = 0;
  Duration rtt_{};

  double slow_start_limit_ = kNoLimit;
  Time queue_since_ = kNever;
  Rate delivery_rate_;
  int idle_rounds_ = 0;
};

}  // namespace

ControllerFactory configure_kfast(Spec& spec) {
  const Parameters given{.alpha = spec.number("alpha", 1, 1e6), .beta = spec.number("beta", 0.1, 1e7)};
  return [given] { return std::make_unique<Kfast>(given); };
}

}  // namespace haul::cc
