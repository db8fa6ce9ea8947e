#include <gtest/gtest.h>

#include <limits>

#include "cc/table.hpp"
#include "tests/base/rejection.hpp"
#include "tests/cc/driver.hpp"

namespace haul::cc {
namespace {

// In congestion avoidance and past its recovery, after a loss at 10 * 2^doublings packets.
Driver after_loss(std::string_view spec, int doublings) {
  Driver flow(spec);
  flow.rounds(doublings);
  flow.mark();
  const double window = flow.window();
  while (flow.window() == window) flow.round();
  return flow;
}

double growth_per_round(Driver& flow, const Driver::Path& path = {}) {
  const double before = flow.window();
  flow.round(path);
  return flow.window() - before;
}

double kept_on_congestion(Driver& flow) {
  const double before = flow.window();
  flow.mark();
  return flow.window() / before;
}

std::string mistake_in(std::string_view spec) {
  return rejection([&] { controller(spec); });
}

TEST(Table, EveryNameGivesAControllerThatCanSend) {
  for (const Entry& entry : table()) {
    if (entry.name == "fixed") continue;
    const Driver flow(entry.name);
    EXPECT_GE(flow.window(), 2) << entry.name;
    EXPECT_GT(flow.control().pacing_rate, Rate()) << entry.name;
    EXPECT_NE(help().find(entry.name), std::string::npos);
  }
}

TEST(Table, PlusGoesAfterLossBasedNamesOnly) {
  for (const char* name : {"cubic+", "reno+", "itcp+", "hstcp+", "scalable+", "bic+"}) {
    EXPECT_EQ(controller(name)()->name(), name);
  }
  EXPECT_EQ(mistake_in("kfast+"),
            "kfast+: \"+\" goes only after a loss-based name: itcp, cubic, reno, hstcp, scalable, bic");
}

TEST(Table, NamesTheMistake) {
  EXPECT_TRUE(mistake_in("bbr").starts_with("unknown controller \"bbr\"; choose"));
  EXPECT_EQ(mistake_in("kfast:alpha=0"), "kfast: alpha must be at least 1, not 0");
  EXPECT_EQ(mistake_in("kfast:gamma=1"), "kfast: unknown parameter \"gamma\"; it takes alpha, beta");
  EXPECT_EQ(mistake_in("itcp:low=30"), "itcp: high must be at least as large as low");
  EXPECT_NE(mistake_in("cubic:period=100ms").find("unknown parameter"), std::string::npos);
}

TEST(Table, WarnsOnlyWhereFeedbackWasAskedForAndNeverCame) {
  EXPECT_TRUE(missing_feedback({.controller = "nmkc", .bytes_acked = 1}));
  EXPECT_FALSE(missing_feedback({.controller = "nmkc"}));
  EXPECT_FALSE(missing_feedback({.controller = "mkc", .feedback = RouterFeedback{}, .bytes_acked = 1}));
  EXPECT_FALSE(missing_feedback({.controller = "cubic", .bytes_acked = 1}));
}

TEST(LossBased, SlowStartDoublesEachRound) {
  Driver flow("reno");
  flow.rounds(3);
  EXPECT_EQ(flow.window(), 80);
}

TEST(LossBased, SlowStartEndsWithoutLossWhenTheRttRises) {
  Driver flow("reno");
  flow.rounds(3);
  flow.rounds(12, {.rtt = 120ms});
  EXPECT_NEAR(growth_per_round(flow, {.rtt = 120ms}), 1, 0.05);
}

TEST(LossBased, LimitedSlowStartAddsHalfItsThresholdEachRound) {
  Driver flow("reno:max_ssthresh=100");
  flow.rounds(8);
  EXPECT_NEAR(growth_per_round(flow), 50, 4);
}

TEST(LossBased, BacksOffOncePerRound) {
  Driver flow("reno");
  flow.rounds(3);
  for (int i = 0; i < 5; ++i) flow.lose();
  EXPECT_EQ(flow.window(), 40);
}

TEST(LossBased, UndoesABackOffOnlyOnceAllItsLossesProveFalse) {
  Driver flow("cubic");
  flow.rounds(3);
  const std::uint64_t first = flow.lose();
  const std::uint64_t second = flow.lose();
  flow.recover(first);
  EXPECT_EQ(flow.window(), 56);
  flow.recover(second);
  EXPECT_EQ(flow.window(), 80);
  EXPECT_EQ(growth_per_round(flow), 80);
}

TEST(LossBased, TimeoutRestartsFromTwoPacketsUnlessNothingWasLost) {
  Driver outage("reno");
  outage.rounds(3);
  outage.time_out();
  outage.lose();
  EXPECT_EQ(outage.window(), 2);
  outage.rounds(6);
  EXPECT_NEAR(outage.window(), 41, 1);

  Driver stall("reno");
  stall.rounds(3);
  stall.time_out();
  stall.round();
  EXPECT_GE(stall.window(), 80);
}

TEST(LossBased, NothingGrowsWhileTheApplicationHoldsBack) {
  for (const char* spec : {"reno", "cubic", "kfast"}) {
    Driver flow(spec);
    flow.rounds(5, {.app_limited = true});
    EXPECT_EQ(flow.window(), 10) << spec;
  }
}

TEST(LossBased, ToleratesOnlySlightLossAndOnlyWithoutAQueue) {
  const auto backs_off = [](std::string_view spec, const Driver::Path& path) {
    Driver flow = after_loss(spec, 6);
    const double before = flow.window();
    flow.rounds(3, path);
    return flow.window() < 0.75 * before;
  };
  EXPECT_FALSE(backs_off("itcp", {.loss = 0.01}));
  EXPECT_FALSE(backs_off("cubic+", {.loss = 0.01}));
  EXPECT_FALSE(backs_off("reno:tolerate=2%", {.loss = 0.01}));
  EXPECT_TRUE(backs_off("itcp", {.loss = 0.05}));
  EXPECT_TRUE(backs_off("itcp", {.rtt = 110ms, .loss = 0.01}));
  EXPECT_TRUE(backs_off("itcp:high=20", {.loss = 0.01}));
  EXPECT_TRUE(backs_off("cubic", {.loss = 0.01}));
}

TEST(Reno, AddsOnePacketAndHalves) {
  Driver flow = after_loss("reno", 4);
  EXPECT_NEAR(growth_per_round(flow), 1, 0.02);
  EXPECT_NEAR(kept_on_congestion(flow), 0.5, 1e-3);
}

TEST(Cubic, ReturnsToItsPeakAfterKSecondsAndThenSpeedsUp) {
  Driver flow = after_loss("cubic", 6);
  const int rounds_to_peak = static_cast<int>(std::cbrt(640 * 0.3 / 0.4) / seconds(Driver::kRtt));
  flow.rounds(rounds_to_peak);
  EXPECT_NEAR(flow.window(), 640, 1);
  flow.rounds(50);
  EXPECT_NEAR(flow.window(), 640 + 0.4 * 5 * 5 * 5, 5);
  EXPECT_NEAR(kept_on_congestion(flow), 0.7, 1e-3);
}

TEST(Cubic, KeepsUpWithRenoOnShortPaths) {
  Driver flow = after_loss("cubic", 3);
  flow.rounds(100, {.rtt = 1ms});
  EXPECT_NEAR(growth_per_round(flow, {.rtt = 1ms}), 1, 0.05);
}

TEST(Itcp, SwitchesToHighSpeedAfterNineteenPacketsAndPaysDelta) {
  Driver flow = after_loss("itcp", 5);
  flow.rounds(16);
  EXPECT_NEAR(growth_per_round(flow), 1, 0.02);
  flow.rounds(3);
  EXPECT_NEAR(growth_per_round(flow), 20, 1.2);
  const double before = flow.window();
  flow.mark();
  EXPECT_NEAR(flow.window(), before / 2 - 9.5, 0.01);
}

TEST(Itcp, IsRenoInLowSpeedMode) {
  Driver flow = after_loss("itcp", 2);
  flow.rounds(10);
  EXPECT_NEAR(kept_on_congestion(flow), 0.5, 1e-3);
}

TEST(Hstcp, MatchesTheTableOfRfc3649) {
  Driver flow = after_loss("hstcp", 7);
  while (flow.window() < 1058) flow.round();
  EXPECT_NEAR(growth_per_round(flow), 8, 0.5);
  EXPECT_NEAR(kept_on_congestion(flow), 1 - 0.33, 0.01);
}

TEST(Scalable, AddsAHundredthAndGivesUpAnEighth) {
  Driver flow = after_loss("scalable", 6);
  const double window = flow.window();
  EXPECT_NEAR(growth_per_round(flow), window / 100, 0.05);
  EXPECT_NEAR(kept_on_congestion(flow), 0.875, 1e-3);
}

TEST(Bic, ClimbsAtMostThirtyTwoAndSlowsNearItsPeak) {
  Driver flow = after_loss("bic", 8);
  EXPECT_NEAR(growth_per_round(flow), 32, 0.5);
  flow.rounds(16);
  EXPECT_NEAR(flow.window(), 2559, 1);
  EXPECT_NEAR(kept_on_congestion(flow), 0.875, 1e-3);
}

TEST(Fast, KeepsAlphaQueuedAndHalves) {
  Driver flow = after_loss("fast:alpha=50", 4);
  flow.rounds(100, {.rtt = 125ms});
  EXPECT_NEAR(flow.window(), 50 * 125.0 / 25, 1);
  EXPECT_NEAR(kept_on_congestion(flow), 0.5, 1e-3);
}

TEST(Kfast, SettlesWhereAlphaPacketsAreQueued) {
  Driver flow("kfast:alpha=100,beta=1000");
  flow.rounds(4);
  flow.rounds(14, {.rtt = 200ms});
  EXPECT_NEAR(flow.window(), 100 * 200.0 / 100, 5);
  EXPECT_TRUE(flow.control().random_gaps);
}

TEST(Kfast, SettlesAtBetaOverPUnderLoss) {
  Driver flow("kfast:alpha=400,beta=40");
  flow.rounds(300, {.loss = 0.02});
  EXPECT_NEAR(flow.window() / seconds(Driver::kRtt), 40 / 0.02, 40);
}

TEST(Kfast, GrowsByBetaPacketsASecondOnceOutOfSlowStart) {
  Driver flow("kfast:alpha=400,beta=40");
  flow.rounds(50, {.loss = 0.02});
  flow.rounds(2);
  const double before = flow.window();
  flow.rounds(50);
  EXPECT_NEAR(flow.window() - before, 5 * 40, 10);
}

TEST(Kfast, DrainsAStandingQueueAndThenRestoresItsWindow) {
  Driver flow("kfast:alpha=100,beta=1000");
  flow.rounds(4);
  flow.rounds(16, {.rtt = 200ms});
  EXPECT_LT(flow.window(), 100);
  while (flow.window() < 100) flow.round();
  EXPECT_NEAR(flow.window(), 200, 5);
}

// The rate, in Mbit/s, after sending 20 Mbit/s in an interval on which the router reports `q`.
double rate_after(std::string_view spec, double q, Duration age = 1s) {
  Driver flow(spec);
  flow.report(age, 1_MB, {.router = 7, .interval = 1, .interval_length = 50ms, .loss = -1});
  flow.report(50ms, (20_Mbit).bytes_in(50ms),
              {.router = 7, .interval = 2, .interval_length = 50ms, .loss = q});
  return flow.control().pacing_rate / 1_Mbit;
}

TEST(Mkc, FollowsItsLaw) {
  EXPECT_NEAR(rate_after("mkc", -0.5), 20 * 1.45 + 0.5, 1e-6);
  EXPECT_NEAR(rate_after("mkc:alpha=1Mbit,beta=0.5", 0.04), 20 * 0.98 + 1, 1e-6);
}

TEST(Nmkc, TakesALargerStepUnderOverloadUnlessTheFlowIsNew) {
  EXPECT_NEAR(rate_after("nmkc", -0.5), 20 * 1.45 + 0.5, 1e-6);
  EXPECT_NEAR(rate_after("nmkc", 0.04), 20 * 0.964 + 0.5 / 0.2, 1e-6);
  EXPECT_NEAR(rate_after("nmkc", 0.04, 100ms), 20 * 0.964 + 0.5, 1e-6);
}

TEST(Nmkc, BoundsWhatAnyFeedbackCanDo) {
  EXPECT_NEAR(rate_after("nmkc", -1e9), 20 * 1.9 + 0.5, 1e-6);
  EXPECT_NEAR(rate_after("nmkc", 1e-12), 20 + 0.5 / 0.1, 1e-6);
  EXPECT_GT(rate_after("nmkc:beta=1.9", 1e9), 0);
  EXPECT_LT(rate_after("nmkc", std::numeric_limits<double>::quiet_NaN()), 2);
}

TEST(Nmkc, StepsOncePerInterval) {
  Driver flow("nmkc");
  flow.report(1s, 1_MB, {.router = 7, .interval = 1, .interval_length = 50ms, .loss = -1});
  flow.report(50ms, 100_KB, {.router = 7, .interval = 2, .interval_length = 50ms, .loss = -1});
  const Rate rate = flow.control().pacing_rate;
  flow.report(1ms, 100_KB, {.router = 7, .interval = 3, .interval_length = 50ms, .loss = -1});
  flow.report(40ms, 500_KB, {.router = 7, .interval = 2, .interval_length = 50ms, .loss = -1});
  EXPECT_EQ(flow.control().pacing_rate, rate);
}

TEST(Nmkc, ForgedRoomCannotOutweighTheFlowsOwnLoss) {
  Driver forged("nmkc");
  for (std::uint16_t interval = 0; interval < 100; ++interval) {
    const RouterFeedback lie{.router = 7, .interval = interval, .interval_length = 50ms, .loss = -1};
    forged.round({.loss = 0.1, .feedback = lie});
  }
  EXPECT_LT(forged.control().pacing_rate, 5_Mbit);
}

TEST(Nmkc, StartsAsQuicklyWithNoRouter) {
  Driver flow("nmkc");
  flow.rounds(5);
  EXPECT_GE(flow.window(), 300);
  EXPECT_TRUE(flow.control().wants_feedback);
}

TEST(DelayedUpdate, CutsATenthEachPeriodWhileTheQueueGrows) {
  Driver flow = after_loss("cubic+:period=200ms,threshold=1ms", 6);
  flow.rounds(4);
  const double before = flow.window();
  for (int i = 1; i <= 7; ++i) flow.round({.rtt = 110ms + i * 1ms});
  EXPECT_LT(flow.window(), 0.9 * 0.9 * 1.03 * before);
  EXPECT_GT(flow.window(), 0.9 * 0.9 * 0.9 * 0.9 * before);
}

TEST(DelayedUpdate, LeavesTheLawAloneWhileTheQueueIsEmpty) {
  Driver wrapped = after_loss("cubic+", 5);
  Driver plain = after_loss("cubic", 5);
  for (int i = 0; i < 50; ++i) {
    const Driver::Path noisy{.rtt = Driver::kRtt + (i % 4) * 100us};
    wrapped.round(noisy);
    plain.round(noisy);
  }
  EXPECT_EQ(wrapped.window(), plain.window());
}

TEST(DelayedUpdate, StopsCubicsClockWhileItHolds) {
  Driver flow = after_loss("cubic+:period=100ms,threshold=30ms", 6);
  flow.rounds(5, {.rtt = 150ms});
  const double held = flow.window();
  flow.rounds(12, {.rtt = 150ms});
  EXPECT_EQ(flow.window(), held);
  while (flow.window() <= held) flow.round();
  flow.rounds(2);
  EXPECT_LT(flow.window(), held + 15);
}

}  // namespace
}  // namespace haul::cc
