#include "cc/router_driven.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "cc/round.hpp"

namespace haul::cc {
namespace {

constexpr Rate kMinRate = 64_kbit;
constexpr double kWindowGain = 2;  // the window only stops a flow whose ACKs have stopped
constexpr Duration kFeedbackLifetime = 2s;

// A router that is honest and at the bottleneck accounts for the loss and the queue, within these margins.
constexpr double kUnexplainedLoss = 0.02;
constexpr double kUnevenLoss = 1.5;        // one flow may lose more than the link's mean
constexpr double kUnexplainedLosses = 10;  // packets
constexpr Duration kReportingDelay = 50ms;
constexpr Duration kUnexplainedQueue = 10ms;
constexpr Duration kUnexplainedQueueTime = 300ms;

struct Settings {
  std::string name;
  RateLaw law = nullptr;
  std::optional<Rate> alpha;
  double beta = 0;
};

// The papers' 0.5 Mbit/s would swamp a slow link, and take minutes to share out a fast one.
Rate default_alpha(Rate x) { return 500_kbit * std::sqrt(x / std::clamp(x, 10_Mbit, 200_Mbit)); }

class RouterDriven final : public Controller {
 public:
  explicit RouterDriven(Settings settings) : settings_(std::move(settings)) {}

  std::string name() const override { return settings_.name; }

  void on_start(const StartEvent& event) override {
    start_ = event;
    packet_size_ = event.packet_size;
    rtt_ = event.rtt;
  }

  void on_ack(const AckEvent& event) override {
    packet_size_ = event.packet_size;
    rtt_ = event.smoothed_rtt;
    app_limited_ |= event.app_limited;
    if (event.sample && event.feedback && event.feedback->router != 0 &&
        std::isfinite(event.feedback->loss)) {
      on_feedback(*event.feedback, *event.sample, event.now);
    }
    // An outage's losses are no router's fault.
    if (std::exchange(timed_out_, false) && !guard_) return;
    if (event.sample && mark_ && event.sample->sent_at - mark_->sent_at > kFeedbackLifetime) {
      mark_.reset();
      rate_.reset();
    }
    if (!guard_ && !routers_explain(event)) start_guard(event);
    if (guard_) guard_->on_ack(event);
  }

  void on_timeout(Time now) override {
    timed_out_ = true;
    mark_.reset();
    if (rate_) rate_ = std::max(kMinRate, *rate_ * 0.5);
    if (guard_) guard_->on_timeout(now);
  }

  Control control() const override {
    Control control = guard_ ? guard_->control() : paced(kInitialWindow, packet_size_, rtt_, 1);
    if (rate_ && !guard_) {
      const double window = kWindowGain * rate_->bytes_in(rtt_ + 1ms) + kMinWindow * packet_size_;
      control = {.window = static_cast<std::uint64_t>(window), .pacing_rate = *rate_};
    } else if (rate_ && *rate_ < control.pacing_rate) {
      control.pacing_rate = *rate_;
      control.random_gaps = false;
    }
    control.wants_feedback = true;
    return control;
  }

 private:
  // The first packet to meet a router's new interval, and so the end of the one that it reports on.
  struct Mark {
    std::uint32_t router = 0;
    std::uint16_t interval = 0;
    Time sent_at;
    std::uint64_t total_sent = 0;
  };

  void on_feedback(const RouterFeedback& feedback, const AckSample& sample, Time now) {
    q_ = std::clamp(feedback.loss, -1.0, 1.0);
    if (mark_) {
      if (feedback.router == mark_->router && feedback.interval == mark_->interval) return;
      // Two routers may take turns at being the most loaded; together they get one step per interval.
      const Duration elapsed = sample.sent_at - mark_->sent_at;
      if (elapsed < std::clamp<Duration>(feedback.interval_length, 1ms, 1s) / 2) return;
      step(Rate::of(static_cast<double>(sample.total_sent - mark_->total_sent), elapsed), now);
    }
    mark_ = {feedback.router, feedback.interval, sample.sent_at, sample.total_sent};
  }

  void step(Rate x, Time now) {
    // No talk of room is believed while the flow loses packets that the router does not account for.
    const bool doubted = unexplained_bytes_ > kUnexplainedLosses * packet_size_;
    Rate next = settings_.law({.x = x,
                               .q = doubted ? std::max(0.0, q_) : q_,
                               .alpha = settings_.alpha.value_or(default_alpha(x)),
                               .beta = settings_.beta,
                               .new_flow = now - start_.now < 2 * rtt_});
    // A pause says nothing against the rate, while the router has room.
    if (std::exchange(app_limited_, false) && q_ <= 0 && rate_) next = std::max(next, *rate_);
    rate_ = std::max(kMinRate, next);
  }

  bool routers_explain(const AckEvent& event) {
    if (!mark_) return !event.sample;

    const double lost = static_cast<double>(event.lost_bytes) - static_cast<double>(event.recovered_bytes);
    const double settled = static_cast<double>(event.acked_bytes + event.lost_bytes);
    const double explained = kUnexplainedLoss + kUnevenLoss * std::max(0.0, q_);
    unexplained_bytes_ = std::max(0.0, unexplained_bytes_ + lost - explained * settled);
    const double grace = kUnexplainedLosses * packet_size_ + rate_.value_or(Rate()).bytes_in(kReportingDelay);
    if (unexplained_bytes_ > grace) return false;

    if (!event.sample) return true;
    const bool queue_despite_room = q_ < 0 && event.sample->rtt > event.min_rtt + kUnexplainedQueue;
    unexplained_queue_since_ = queue_despite_room ? std::min(unexplained_queue_since_, event.now) : kNever;
    return !queue_despite_room || event.now - unexplained_queue_since_ < kUnexplainedQueueTime + rtt_;
  }

  // For good: a forger cannot win trust back, and an honest router still sets the rate below the guard's.
  void start_guard(const AckEvent& event) {
    guard_ = controller("kfast")();
    guard_->on_start({.now = event.now, .rtt = rtt_, .packet_size = packet_size_, .seed = start_.seed});
  }

  Settings settings_;
  StartEvent start_;
  std::optional<Rate> rate_;
  std::optional<Mark> mark_;
  double q_ = 0;
  bool app_limited_ = false;
  bool timed_out_ = false;
  std::uint32_t packet_size_ = 0;
  Duration rtt_{};

  std::unique_ptr<Controller> guard_;  // goes by the flow's own measurements
  double unexplained_bytes_ = 0;
  Time unexplained_queue_since_ = kNever;
};

}  // namespace

ControllerFactory router_driven(RateLaw law, Spec& spec) {
  const Settings settings{.name = spec.name(),
                          .law = law,
                          .alpha = spec.rate("alpha", 1_kbit, 10_Gbit),
                          .beta = spec.number("beta", 0.01, 1.99).value_or(0.9)};
  return [settings] { return std::make_unique<RouterDriven>(settings); };
}

}  // namespace haul::cc
