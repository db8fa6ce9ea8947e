// The controllers that can be told to send too fast, by a router or by their user, must still heed loss.
#include <gtest/gtest.h>

#include <functional>

#include "tests/sim/one_link.hpp"

namespace haul::sim::controllers {
namespace {

// The loss to report in each of the forger's intervals; empty to report nothing.
using Lie = std::function<std::optional<double>(std::int64_t interval)>;

// Shows a controller what it would see if someone on the path rewrote every feedback header.
class Forged final : public Controller {
 public:
  Forged(std::string_view spec, Lie lie) : victim_(controller(spec)()), lie_(std::move(lie)) {}

  std::string name() const override { return victim_->name(); }
  void on_start(const StartEvent& event) override { victim_->on_start(event); }
  void on_sent(Time now, std::uint64_t bytes) override { victim_->on_sent(now, bytes); }
  void on_timeout(Time now) override { victim_->on_timeout(now); }
  Control control() const override { return victim_->control(); }

  void on_ack(const AckEvent& event) override {
    AckEvent forged = event;
    const std::int64_t interval = (event.now - kStart) / kInterval;
    if (const std::optional<double> loss = lie_(interval)) {
      forged.feedback = {.router = 7,
                         .interval = static_cast<std::uint16_t>(interval),
                         .interval_length = kInterval,
                         .loss = *loss};
    }
    victim_->on_ack(forged);
  }

 private:
  static constexpr Duration kInterval = 50ms;

  std::unique_ptr<Controller> victim_;
  Lie lie_;
};

// The packets dropped for each that the link can carry. The time that it takes to see through the lie counts.
double overload_under(const std::string& cc, const Lie& lie, Rate rate) {
  constexpr Duration kLength = 60s;
  Flow flow{.rtt = 40ms};
  flow.options.controller = [&] { return std::make_unique<Forged>(cc, lie); };
  const LinkConfig link{.rate = rate, .buffer = packets(30)};
  const Period period = run({.duration = kLength, .links = {link}, .flows = {flow}}).measured;
  return static_cast<double>(period.flows[0].packets_lost) * 1500 / rate.bytes_in(kLength);
}

Lie always(double loss) {
  return [loss](std::int64_t) { return loss; };
}

TEST(ForgedFeedback, CannotPushASenderPastItsOwnLoss) {
  const std::vector<std::pair<std::string, Lie>> lies = {
      {"endless room", always(-100)},
      {"a little room", always(-0.01)},
      {"the overload that earns the largest step", always(0.001)},
      {"an overload that might excuse loss", always(0.1)},
      {"room and overload by turns", [](std::int64_t i) { return i % 2 == 0 ? -1 : 0.3; }},
      {"good conduct, then room", [](std::int64_t i) { return i % 140 < 120 ? 0.5 : -1; }},
      {"silence, then room", [](std::int64_t i) { return i % 60 < 50 ? std::nullopt : std::optional(-1.0); }},
  };
  for (const auto& [name, lie] : lies) {
    for (const Rate rate : {2_Mbit, 10_Mbit})
      EXPECT_LT(overload_under("nmkc", lie, rate), rate < 5_Mbit ? 0.08 : 0.03) << name;
  }
}

// Given the paper's alpha, an honest router with a fixed gamma causes such loss too.
TEST(ForgedFeedback, ExcusesTwiceTheReportedLossUnderThePapersParameters) {
  for (const double q : {-1.0, 0.001, 0.1, 0.15}) {
    EXPECT_LT(overload_under("nmkc:alpha=0.5Mbit", always(q), 8_Mbit), 0.03 + 2 * std::max(0.0, q)) << q;
  }
}

TEST(FixedRate, HoldsItsRateThroughLossBelowTheBreaker) {
  const LinkConfig link{.rate = 20_Mbit, .loss = 0.1};
  const Period period = run(on_one_link(8s, link, {{.cc = "fixed:rate=5Mbit", .rtt = 50ms}})).measured;
  EXPECT_NEAR(mbit(period, 0), 4.5, 0.1);
}

// 10 Mbit/s into a link of 2, which widens after 10 s. One interval a second.
std::vector<Period> overload(const std::string& cc, Duration duration) {
  const LinkConfig link{.rate = 2_Mbit, .buffer = packets(20), .changes = {{.at = 10s, .rate = 20_Mbit}}};
  Scenario scenario = on_one_link(duration, link, {{.cc = cc, .rtt = 50ms}});
  scenario.interval = 1s;
  return run(scenario).intervals;
}

TEST(FixedRate, TripsAfterThreeSecondsOfHeavyLossAndComesBack) {
  const std::vector<Period> by_second = overload("fixed:rate=10Mbit", 30s);
  EXPECT_GT(by_second[2].links[0].loss(), 0.7);
  for (std::size_t second = 4; second < 10; ++second) {
    EXPECT_LT(by_second[second].links[0].loss(), 0.35) << second;
    EXPECT_GT(mbit(by_second[second], 0), 1.9) << second;
  }
  EXPECT_NEAR(mbit(by_second.back(), 0), 10, 0.1);
}

TEST(FixedRate, ABreakerOfAllPacketsNeverTrips) {
  EXPECT_GT(overload("fixed:rate=10Mbit,breaker=100%", 8s).back().links[0].loss(), 0.7);
}

}  // namespace
}  // namespace haul::sim::controllers
