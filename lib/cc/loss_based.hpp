// What the loss-based controllers share: slow start, one back-off per round trip, ECN, timeouts, undoing a
// back-off that was not called for, and pacing. Each adds its own law of increase and decrease.
#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <string>

#include "base/spec.hpp"
#include "cc/delayed_update.hpp"
#include "cc/hystart.hpp"
#include "cc/round.hpp"

namespace haul::cc {

struct Growth {
  double acked = 0;    // packets
  Duration elapsed{};  // since the last ACK; time in which the window may not grow is never reported
  Duration rtt{};
  Duration min_rtt{};
};

// Windows are in packets.
class WindowLaw {
 public:
  virtual ~WindowLaw() = default;
  // For each ACK in congestion avoidance.
  virtual double increase(double window, const Growth& growth) = 0;
  virtual double decrease(double window) = 0;
  // The last decrease() was for packets that arrived after all.
  virtual void undo() {}
  // The delayed-update module is about to cut `window`. The law must not simply leap back.
  virtual void yield(double /*window*/) {}
};

class LossBased final : public Controller {
 public:
  struct Settings {
    std::string name;
    double max_ssthresh = 0;    // above this, slow start is limited (RFC 3742)
    double tolerated_loss = 0;  // while the queue is empty
    std::optional<DelayedUpdate::Settings> delayed_update;

    // A baseline stays as published even when it is given no parameters.
    enum class Role { kBaseline, kForRealPaths };
    static Settings from(Spec& spec, Role role = Role::kBaseline);
  };

  LossBased(std::unique_ptr<WindowLaw> law, Settings settings);

  std::string name() const override { return settings_.name; }
  void on_start(const StartEvent& event) override;
  void on_ack(const AckEvent& event) override;
  void on_timeout(Time now) override;
  Control control() const override;

 private:
  // The state before the latest back-off, kept while that may yet prove needless.
  struct Undo {
    double window = 0;
    double threshold = 0;
    Hystart hystart;
    std::uint64_t first_packet = 0;
    std::uint64_t missing_packets = 0;
  };

  bool in_slow_start() const { return window_ < threshold_; }
  void settle_timeout(const AckEvent& event);
  void follow_congestion(const AckEvent& event);
  bool loss_looks_random(const AckEvent& event) const;
  void back_off();
  void undo();
  void yield();
  void grow(const AckEvent& event);

  std::unique_ptr<WindowLaw> law_;
  Settings settings_;
  RoundMeter rounds_;
  Hystart hystart_;
  std::optional<DelayedUpdate> delayed_update_;
  std::optional<Undo> undo_;
  double window_ = kInitialWindow;
  double threshold_ = std::numeric_limits<double>::infinity();
  std::uint64_t recovery_end_ = 0;  // the first packet sent after the latest back-off
  bool recovering_ = false;
  bool timed_out_ = false;
  std::uint32_t packet_size_ = 0;
  Duration rtt_{};
  Time last_ack_;
};

// Each connection gets its own copy of `law`.
template <class Law>
ControllerFactory loss_based(const Law& law, const LossBased::Settings& settings) {
  return [law, settings] { return std::make_unique<LossBased>(std::make_unique<Law>(law), settings); };
}

}  // namespace haul::cc
