#include "cc/router_driven.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "cc/round.hpp"
#include "cc/router_trust.hpp"

namespace haul::cc {
namespace {

constexpr Rate kMinRate = 64_kbit;
constexpr double kWindowGain = 2;  // the window only stops a flow whose ACKs have stopped
constexpr Duration kFeedbackLifetime = 2s;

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
  explicit RouterDriven(Settings settings)
      : settings_(std::move(settings)), trust_(settings_.alpha.has_value()) {}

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
    if (event.sample && event.sample->sent_at - heard_at_ > kFeedbackLifetime) {
      mark_.reset();
      rate_.reset();
    }
    if (rate_) trust_.on_ack(event, q_, *rate_);
    guard(event);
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
    heard_at_ = sample.sent_at;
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
    Rate next = settings_.law({.x = x,
                               .q = trust_.loses_unexplained() ? std::max(0.0, q_) : q_,
                               .alpha = settings_.alpha.value_or(default_alpha(x)),
                               .beta = settings_.beta,
                               .new_flow = now - start_.now < 2 * rtt_});
    // A pause says nothing against the rate, while the router has room.
    if (std::exchange(app_limited_, false) && q_ <= 0 && rate_) next = std::max(next, *rate_);
    rate_ = std::max(kMinRate, next);
  }

  // An honest router still sets the rate, where that is below the guard's.
  void guard(const AckEvent& event) {
    if (rate_ && trust_.trusted()) return guard_.reset();
    if (!guard_) {
      guard_ = controller("kfast")();
      guard_->on_start({.now = event.now, .rtt = rtt_, .packet_size = packet_size_, .seed = start_.seed});
    }
    guard_->on_ack(event);
  }

  Settings settings_;
  StartEvent start_;
  std::optional<Rate> rate_;
  std::optional<Mark> mark_;
  Time heard_at_;  // when the latest packet that brought feedback was sent
  double q_ = 0;
  bool app_limited_ = false;
  bool timed_out_ = false;
  std::uint32_t packet_size_ = 0;
  Duration rtt_{};

  RouterTrust trust_;
  // Goes by the flow's own measurements while there is no rate, or no trust.
  std::unique_ptr<Controller> guard_;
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
