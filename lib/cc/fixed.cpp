// A set rate, for dedicated links and for measuring. It ignores congestion, so it has a circuit breaker
// in the spirit of RFC 8084.
#include <algorithm>

#include "base/units.hpp"
#include "cc/laws.hpp"

namespace haul::cc {
namespace {

// The breaker judges periods of this length, or of four round trips where that is longer.
constexpr Duration kPeriod = 1s;
constexpr int kPeriodsToTrip = 3;
// Once tripped, the rate creeps back by this factor in each period without heavy loss.
constexpr double kRecovery = 1.1;

class Fixed final : public Controller {
 public:
  Fixed(Rate rate, double heavy_loss) : set_rate_(rate), rate_(rate), heavy_loss_(heavy_loss) {}

  std::string name() const override { return "fixed"; }

  void on_start(const StartEvent& event) override {
    rtt_ = event.rtt;
    period_start_ = event.now;
  }

  void on_ack(const AckEvent& event) override {
    rtt_ = event.smoothed_rtt;
    silent_ = false;
    delivered_ += static_cast<double>(event.acked_bytes + event.recovered_bytes);
    lost_ += static_cast<double>(event.lost_bytes) - static_cast<double>(event.recovered_bytes);
    if (event.now - period_start_ >= std::max(kPeriod, 4 * event.min_rtt)) end_period(event.now);
  }

  void on_timeout(Time /*now*/) override { silent_ = true; }

  // The window only stops a sender whose ACKs have ceased.
  Control control() const override {
    const double window = silent_ ? 0 : rate_.bytes_in(3 * rtt_ + 100ms) + 64_KiB;
    return {.window = static_cast<std::uint64_t>(window), .pacing_rate = rate_};
  }

 private:
  void end_period(Time now) {
    const double loss = lost_ / (lost_ + delivered_);
    heavy_periods_ = loss > heavy_loss_ ? heavy_periods_ + 1 : 0;
    if (heavy_periods_ >= kPeriodsToTrip) {
      rate_ = std::clamp(Rate::of(delivered_, now - period_start_), std::min(64_kbit, rate_), rate_);
    } else if (heavy_periods_ == 0) {
      rate_ = std::min(rate_ * kRecovery, set_rate_);
    }
    period_start_ = now;
    delivered_ = lost_ = 0;
  }

  Rate set_rate_;
  Rate rate_;
  double heavy_loss_;
  Duration rtt_{};
  bool silent_ = false;

  Time period_start_;
  double delivered_ = 0;
  double lost_ = 0;
  int heavy_periods_ = 0;
};

}  // namespace

ControllerFactory configure_fixed(Spec& spec) {
  const auto rate = spec.rate("rate", 8_kbit, 1000_Gbit);
  const double heavy_loss = spec.fraction("breaker").value_or(0.2);
  spec.finish();
  if (!rate) spec.reject("it needs a rate, as in fixed:rate=100Mbit");
  return [rate = *rate, heavy_loss] { return std::make_unique<Fixed>(rate, heavy_loss); };
}

}  // namespace haul::cc
