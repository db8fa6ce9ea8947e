// Seeded random paths, and how much of each a lone flow gets.
#pragma once

#include <cmath>
#include <sstream>

#include "base/random.hpp"
#include "sim/simulation.hpp"

namespace haul::sweep {

class RandomPath {
 public:
  RandomPath(std::uint64_t seed, const std::string& cc) : random_(seed) {
    rate_ = Rate::from_bps(spread(0.5e6, 10e9));
    rtt_ = from_seconds(spread(0.2e-3, 0.8));
    // Jumbo frames keep the fastest paths quick to simulate.
    scenario_ = {.seed = seed, .packet = rate_ > 1_Gbit ? 9000U : 1500U};
    const double depth = spread(0.05, 20);
    const auto buffer =
        std::max<std::uint64_t>(kSmallestBuffer, depth * rate_.bytes_in(rtt_) / scenario_.packet);
    link_ = {.rate = rate_, .delay = rtt_ / 2, .buffer = router::packets(buffer), .mtu = scenario_.packet};
    text_.precision(3);
    text_ << rate_.bps() / 1e6 << " Mbit/s, " << milliseconds(rtt_) << " ms, " << buffer << " packets";
    impair();
    change();
    scenario_.links = {link_};
    scenario_.flows = {{.cc = cc}};
  }

  const sim::Scenario& scenario() const { return scenario_; }
  std::string description() const { return text_.str(); }
  // Goodput with the link full and nothing sent twice but what it loses at random.
  Rate allowed() const { return rate_ * (1 - link_.loss) * (1 - kHeaders / scenario_.packet); }

 private:
  static constexpr std::uint64_t kSmallestBuffer = 4;
  static constexpr double kHeaders = 28 + 36;

  double spread(double low, double high) { return low * std::pow(high / low, random_.uniform()); }

  void impair() {
    if (random_.chance(0.5)) {
      link_.loss = spread(0.0001, 0.1);
      if (random_.chance(0.3)) link_.loss_burst = random_.uniform(2, 6);
      text_ << ", " << link_.loss * 100 << "% loss in runs of " << link_.loss_burst;
    }
    if (random_.chance(0.25)) {
      link_.jitter = std::min<Duration>(scaled(rtt_, spread(0.01, 0.3)), 30ms);
      text_ << ", " << milliseconds(link_.jitter) << " ms jitter";
    }
    if (random_.chance(0.2)) {
      link_.ack_aggregation = std::min(from_seconds(spread(0.001, 0.02)), rtt_);
      text_ << ", ACKs every " << milliseconds(link_.ack_aggregation) << " ms";
    }
    if (random_.chance(0.1)) {
      rate_ = rate_ * random_.uniform(0.2, 0.8);
      const double burst =
          std::max(10.0 * scenario_.packet, rate_.bytes_in(from_seconds(spread(0.005, 0.2))));
      link_.policer = {.rate = rate_, .burst = static_cast<std::uint64_t>(burst)};
      text_ << ", policed to " << rate_.bps() / 1e6 << " Mbit/s";
    }
  }

  // The measurement begins 30 round trips, and at least 8 s, after the start or the change.
  void change() {
    Duration settling_from{};
    if (!link_.policer && random_.chance(0.25)) {
      settling_from = std::max<Duration>(2s, 10 * rtt_) + scaled(2s, random_.uniform());
      router::Change change{.at = settling_from};
      if (random_.chance(0.5)) {
        change.rate = rate_ = std::min(rate_ * spread(0.25, 4), 10_Gbit);
        text_ << ", then " << rate_.bps() / 1e6 << " Mbit/s";
      } else {
        rtt_ = scaled(rtt_, spread(0.5, 3));
        change.delay = rtt_ / 2;
        text_ << ", then " << milliseconds(rtt_) << " ms";
      }
      link_.changes = {change};
    }
    const Duration settled = settling_from + std::max<Duration>(8s, 30 * rtt_);
    scenario_.duration = settled + std::max<Duration>(8s, 40 * rtt_);
    scenario_.measure = {settled, scenario_.duration};
  }

  Random random_;
  Rate rate_;
  Duration rtt_{};
  router::LinkConfig link_;
  sim::Scenario scenario_;
  std::ostringstream text_;
};

}  // namespace haul::sweep
