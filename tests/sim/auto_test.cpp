// The default controller's promises, on real connections in virtual time.
#include <gtest/gtest.h>

#include "tests/sim/one_link.hpp"
#include "tests/sweep/random_path.hpp"

namespace haul::sim::controllers {
namespace {

LinkConfig path_of(Rate rate, Duration rtt, double bdps, double loss = 0) {
  const auto buffer = static_cast<std::uint64_t>(bdps * rate.bytes_in(rtt));
  return {.rate = rate, .delay = rtt / 2, .buffer = router::bytes(buffer), .loss = loss};
}

// They start half a second apart, with RTTs from `rtt` to four times that.
std::vector<Flow> crowd_of(int count, Duration rtt) {
  std::vector<Flow> flows(count);
  for (int i = 0; i < count; ++i)
    flows[i] = {.rtt = scaled(rtt, 1 + 3.0 * (7 * i % count) / (count - 1)), .start = i * 500ms};
  return flows;
}

double jain_index_of(const Period& period) {
  double sum = 0;
  double squares = 0;
  for (const FlowResult& flow : period.flows) {
    sum += flow.goodput.bps();
    squares += flow.goodput.bps() * flow.goodput.bps();
  }
  return sum * sum / squares / static_cast<double>(period.flows.size());
}

router::Counters after(const router::Change& change, Duration wait, const LinkConfig& before) {
  Scenario scenario = on_one_link(change.at + wait + 1s, before, {{}});
  scenario.links[0].changes = {change};
  scenario.measure = {change.at + wait, scenario.duration};
  return run(scenario).measured.links[0];
}

TEST(Auto, LosesFewRoundTripsToTheRampAndTheTailAndKeepsTheQueueShort) {
  for (const double loss : {0.0, 0.01, 0.05}) {
    for (const double bdps : {0.1, 1.0, 10.0}) {
      const Result result =
          run({.duration = 10s, .links = {path_of(40_Mbit, 160ms, bdps, loss)}, .flows = {{.size = 20_MB}}});
      const Duration data = (40_Mbit * (1436.0 / 1500 * (1 - loss))).time_for(20_MB);
      const router::Counters& link = result.measured.links[0];
      EXPECT_LT(result.outcomes[0].completion.value(), data + 6 * 160ms) << loss << ' ' << bdps;
      EXPECT_LT(link.overflow(), 0.01) << loss << ' ' << bdps;
      EXPECT_LT(link.queue_delay.percentile(0.95), 40ms) << loss << ' ' << bdps;
    }
  }
}

TEST(Auto, DoesNotTakeJitterForAQueue) {
  LinkConfig link = path_of(100_Mbit, 60ms, 1, 0.001);
  link.jitter = 15ms;
  EXPECT_GT(mbit(run(on_one_link(14s, link, {{}})).measured, 0), 85);
}

TEST(Auto, FillsALinkWhoseBufferIsShorterThanAUsualBurst) {
  EXPECT_GT(mbit(run(on_one_link(3s, path_of(400_Mbit, 2ms, 0.1), {{}})).measured, 0), 340);
}

TEST(Auto, DoesNotTakeOneStallForADeepBuffer) {
  LinkConfig link = path_of(200_Mbit, 30ms, 0.1, 0.001);
  link.changes = {{.at = 2s, .delay = 35ms}, {.at = 2s + 2ms, .delay = 15ms}};
  const router::Counters counters = run(on_one_link(6s, link, {{}})).measured.links[0];
  EXPECT_LT(counters.overflow(), 0.005);
  EXPECT_GT(counters.utilisation(), 0.97);
}

TEST(Auto, LeavesRoomInAShortBufferForPacketsThatComeInClumps) {
  const LinkConfig clumping{.delay = 100us, .jitter = 2ms, .aggregation = 1ms};
  Scenario scenario = on_one_link(8s, path_of(100_Mbit, 2ms, 1.5), {{.path = {1, 0}}});
  scenario.links.push_back(clumping);
  const router::Counters counters = run(scenario).measured.links[0];
  EXPECT_LT(counters.overflow(), 0.01);
  EXPECT_GT(counters.utilisation(), 0.95);
}

TEST(Auto, FillsSlowRandomPaths) {
  int paths = 0;
  int good = 0;
  for (std::uint64_t seed = 1; paths < 40; ++seed) {
    const sweep::RandomPath path(seed, "auto");
    if (path.scenario().links[0].rate > 6_Mbit) continue;
    const double share = run(path.scenario()).measured.flows[0].goodput / path.allowed();
    EXPECT_GT(share, 0.5) << path.description();
    ++paths;
    good += share >= 0.85 ? 1 : 0;
  }
  EXPECT_GE(good, 38);
}

TEST(Auto, SharesEvenlyAcrossStartTimesAndRoundTrips) {
  for (const int count : {2, 5, 16}) {
    const Period period = run(on_one_link(36s, path_of(20_Mbit, 20ms, 4), crowd_of(count, 20ms))).measured;
    EXPECT_GT(jain_index_of(period), 0.95) << count;
    EXPECT_GT(period.links[0].utilisation(), 0.95) << count;
  }
}

TEST(Auto, KeepsOverflowLowInACrowdThatTheBufferCannotHold) {
  std::vector<Flow> flows(64);
  for (std::size_t i = 0; i < flows.size(); ++i) flows[i].start = i * 100ms;
  const router::Counters link = run(on_one_link(24s, path_of(50_Mbit, 40ms, 1), flows)).measured.links[0];
  EXPECT_LT(link.overflow(), 0.02);
  EXPECT_GT(link.utilisation(), 0.95);
}

TEST(Auto, NeitherStarvesNorIsStarvedByCubic) {
  for (const double bdps : {0.5, 4.0}) {
    const Period period = run(on_one_link(30s, path_of(20_Mbit, 40ms, bdps), {{}, {.cc = "cubic"}})).measured;
    EXPECT_GT(std::min(mbit(period, 0), mbit(period, 1)), 5) << bdps;
  }
}

TEST(Auto, FollowsTheLinksRateWithinTenRoundTrips) {
  const LinkConfig link = path_of(20_Mbit, 100ms, 1);
  EXPECT_GT(after({.at = 5s, .rate = 40_Mbit}, 1s, link).utilisation(), 0.9);
  const router::Counters halved = after({.at = 5s, .rate = 10_Mbit}, 1s, link);
  EXPECT_EQ(halved.overflowed, 0U);
  EXPECT_LT(halved.queue_delay.mean(), 50ms);
}

TEST(Auto, FollowsALongerRouteWithinTenSeconds) {
  EXPECT_GT(after({.at = 5s, .delay = 150ms}, 10s, path_of(20_Mbit, 100ms, 1)).utilisation(), 0.9);
}

TEST(Auto, IsBackAtSpeedASecondAfterAShortOutage) {
  for (const Duration length : {20ms, 60ms, 150ms, 400ms}) {
    LinkConfig link = path_of(20_Mbit, 30ms, 1);
    link.outages = {{2s - length, length}};
    EXPECT_GT(mbit(run(on_one_link(6s, link, {{}})).measured, 0), 19) << milliseconds(length);
  }
}

TEST(Auto, SlowsToAPolicer) {
  LinkConfig link = path_of(50_Mbit, 40ms, 1);
  link.policer = {.rate = 10_Mbit};
  const Period period = run(on_one_link(20s, link, {{}})).measured;
  EXPECT_GT(mbit(period, 0), 9);
  EXPECT_LT(period.links[0].loss(), 0.1);
}

}  // namespace
}  // namespace haul::sim::controllers
