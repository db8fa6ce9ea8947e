// The papers' claims on real connections, on links slow enough for a quick run. The experiments at full
// size are in examples/papers.
#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "cc/table.hpp"
#include "sim/scenario_file.hpp"
#include "tests/sim/one_link.hpp"

namespace haul::sim::controllers {
namespace {

constexpr const char* kFolder = HAUL_SOURCE_DIR "/examples/papers/";

Scenario example(const std::string& file) {
  std::stringstream text;
  text << std::ifstream(kFolder + file).rdbuf();
  return parse_scenario(text.str(), file);
}

double slowest_to_fastest(const Period& period) {
  const auto [slowest, fastest] = std::ranges::minmax_element(period.flows, {}, &FlowResult::throughput);
  return slowest->throughput / fastest->throughput;
}

// Until the flows are within `ratio` for the first time; the whole run if they never are.
Duration time_to_share(const Scenario& scenario, double ratio) {
  for (const Period& period : run(scenario).intervals) {
    if (slowest_to_fastest(period) >= ratio) return period.span.to - scenario.flows.back().start;
  }
  return scenario.duration;
}

TEST(Papers, EveryScenarioLoads) {
  int count = 0;
  for (const auto& entry : std::filesystem::directory_iterator(kFolder)) {
    if (entry.path().extension() != ".toml") continue;
    EXPECT_FALSE(example(entry.path().filename()).flows.empty());
    ++count;
  }
  EXPECT_GE(count, 10);
}

// 2500 packets a second.
Scenario kfast_flows(int count, Duration duration) {
  Scenario scenario = on_one_link(duration, {.rate = 20_Mbit, .buffer = packets(200), .mtu = 1000}, {});
  scenario.packet = 1000;
  for (const Duration rtt : {100ms, 150ms, 50ms}) {
    const Duration start = scenario.flows.size() * 2s;
    scenario.flows.push_back({.cc = "kfast:alpha=80,beta=20", .rtt = rtt, .start = start});
  }
  scenario.flows.resize(count);
  return scenario;
}

TEST(PapersKfast, ALateFlowFindsTheBaseRttAndGetsAnEvenShare) {
  const Period period = run(kfast_flows(2, 36s)).measured;
  EXPECT_NEAR(queue_ms(period), 64, 6.4);
  EXPECT_EQ(period.links[0].loss(), 0);
  EXPECT_GT(slowest_to_fastest(period), 0.9);
}

TEST(PapersKfast, LosesBetaPacketsASecondOnceTheBufferIsTooSmall) {
  const Period period = run(kfast_flows(3, 50s)).measured;
  EXPECT_NEAR(queue_ms(period), 80, 8);
  EXPECT_NEAR(period.links[0].loss(), 60.0 / 2560, 0.2 * 60 / 2560);
  EXPECT_GT(slowest_to_fastest(period), 0.8);
}

// One of the experiments on three links, at a lower rate: the same shares, and the same drops a second.
Period kfast_chain(const std::string& file, Rate rate = 10_Mbit) {
  Scenario scenario = example(file);
  scenario.duration = 30s;
  scenario.measure = {15s, 30s};
  for (LinkConfig& link : scenario.links) link.rate = rate;
  return run(scenario).measured;
}

TEST(PapersKfast, ThreeQueuesLeaveTheLongFlowAQuarter) {
  const Period period = kfast_chain("kfast-2.toml");
  EXPECT_NEAR(mbit(period, 0), 2.5, 0.3);
  EXPECT_EQ(period.flows[0].loss, 0);
}

TEST(PapersKfast, DrainsThatMissEachOtherDoNotRaiseTheBaseRtt) {
  Scenario scenario = example("kfast-2.toml");
  scenario.duration = 100s;
  scenario.measure = {40s, 100s};
  for (LinkConfig& link : scenario.links) link.rate = 10_Mbit;
  const std::vector<Duration> rtts = {200ms, 20ms, 100ms, 50ms};
  for (std::size_t i = 0; i < rtts.size(); ++i)
    scenario.flows[i] = {.cc = "kfast:alpha=20,beta=4", .path = scenario.flows[i].path, .rtt = rtts[i]};
  EXPECT_NEAR(mbit(run(scenario).measured, 0), 2.5, 0.4);
}

TEST(PapersKfast, ThreeLossyLinksLeaveTheLongFlowAQuarter) {
  const Period period = kfast_chain("kfast-3.toml", 25_Mbit);
  EXPECT_NEAR(mbit(period, 0) / 25, 0.25, 0.05);
  double loss = 0;
  for (const router::Counters& link : period.links) loss += link.loss() / 3;
  EXPECT_NEAR(loss, 0.017, 0.2 * 0.017);
}

TEST(PapersKfast, OnlyTheLinkWithTheSmallBufferLoses) {
  const Period period = kfast_chain("kfast-4.toml");
  EXPECT_LT(mbit(period, 0), 10.0 / 3);
  EXPECT_EQ(period.links[0].loss() + period.links[2].loss(), 0);
  EXPECT_NEAR(period.links[1].loss(), 0.045, 0.2 * 0.045);
}

TEST(PapersKfast, FollowsARouteThatGrowsLonger) {
  const LinkConfig link{.rate = 10_Mbit, .changes = {{.at = 3s, .delay = 30ms}}};
  EXPECT_GT(mbit(run(on_one_link(18s, link, {{.cc = "kfast", .rtt = 30ms}})).measured, 0), 9.5);
}

TEST(PapersKfast, BearsRandomLossByDefault) {
  const LinkConfig link{.rate = 50_Mbit, .loss = 0.01};
  EXPECT_GT(mbit(run(on_one_link(3s, link, {{.cc = "kfast", .rtt = 50ms}})).measured, 0), 47);
}

TEST(PapersKfast, LosesLittleInASmallBufferByDefault) {
  const LinkConfig link{.rate = 30_Mbit, .buffer = packets(20)};
  const Period period = run(on_one_link(6s, link, {{.cc = "kfast", .rtt = 50ms}})).measured;
  EXPECT_GT(mbit(period, 0), 28.5);
  EXPECT_LT(period.links[0].loss(), 0.02);
}

// The buffer is 20% of the bandwidth-delay product.
Scenario late_second_flow(const std::string& law) {
  const std::string cc = law + ":max_ssthresh=100";
  Scenario scenario = on_one_link(90s, {.rate = 10_Mbit, .buffer = packets(27)},
                                  {{.cc = cc, .rtt = 160ms}, {.cc = cc, .rtt = 160ms, .start = 20s}});
  scenario.interval = 4s;
  return scenario;
}

TEST(PapersItcp, TwoFlowsAreWithinFivePercent) {
  EXPECT_GT(slowest_to_fastest(run(late_second_flow("itcp")).measured), 0.95);
}

TEST(PapersItcp, ConvergesFasterThanHighSpeedAndScalable) {
  const Duration itcp = time_to_share(late_second_flow("itcp"), 2.0 / 3);
  EXPECT_LT(itcp, time_to_share(late_second_flow("hstcp"), 2.0 / 3));
  EXPECT_LT(itcp, time_to_share(late_second_flow("scalable"), 2.0 / 3));
}

TEST(PapersNmkc, ConvergesFasterThanMkc) {
  const auto time_under = [](const std::string& law) {
    const std::string cc = law + ":alpha=0.5Mbit,beta=0.9";
    const LinkConfig link{.rate = 32_Mbit, .buffer = packets(100), .feedback = {{.steered = false}}};
    Scenario scenario =
        on_one_link(12s, link, {{.cc = cc, .rtt = 50ms}, {.cc = cc, .rtt = 50ms, .start = 1s}});
    scenario.interval = 500ms;
    return time_to_share(scenario, 0.9);
  };
  EXPECT_LT(time_under("nmkc"), scaled(time_under("mkc"), 0.6));
}

TEST(PapersNmkc, SteeredGammaGivesMaxMinSharesWithoutLoss) {
  Scenario scenario = example("nmkc-chain.toml");
  scenario.duration = 20s;
  scenario.measure = {15s, 20s};
  for (LinkConfig& link : scenario.links) {
    link.rate = link.rate * 0.1;
    link.feedback->steered = true;
  }
  for (Flow& flow : scenario.flows) flow = {.cc = "nmkc", .path = flow.path, .start = flow.start / 50};
  const Period period = run(scenario).measured;
  const std::vector<double> shares = {2.5, 5.5, 7.5, 2.5};
  for (std::size_t i = 0; i < shares.size(); ++i) EXPECT_NEAR(mbit(period, i), shares[i], 0.05 * shares[i]);
  for (const router::Counters& link : period.links) {
    EXPECT_LT(link.loss(), 0.001);
    EXPECT_GT(link.utilisation(), 0.95);
  }
}

TEST(PapersNmkc, DefaultsNeitherStarveNorOverloadUnderAFixedGamma) {
  const LinkConfig link{.rate = 30_Mbit, .buffer = packets(100), .feedback = {{.steered = false}}};
  const Period period =
      run(on_one_link(40s, link, {{.cc = "nmkc", .rtt = 50ms}, {.cc = "nmkc", .rtt = 50ms, .start = 3s}}))
          .measured;
  EXPECT_GT(slowest_to_fastest(period), 0.4);
  EXPECT_LT(period.links[0].loss(), 0.015);
}

TEST(PapersNmkc, FillsALinkWithNoRouterAndSaysSo) {
  const Period period = run(on_one_link(6s, {.rate = 20_Mbit}, {{.cc = "nmkc", .rtt = 50ms}})).measured;
  EXPECT_GT(mbit(period, 0), 18.5);
  EXPECT_LT(queue_ms(period), 25);
  EXPECT_TRUE(cc::missing_feedback(period.flows[0].sender));
}

TEST(PapersNmkc, StaysSafeWhenTheBottleneckIsElsewhere) {
  for (const LinkConfig& bottleneck : {LinkConfig{.rate = 5_Mbit, .buffer = packets(30)},
                                       LinkConfig{.rate = 5_Mbit, .buffer = packets(3000)},
                                       LinkConfig{.rate = 18_Mbit, .buffer = packets(50)}}) {
    Scenario scenario = on_one_link(12s, bottleneck, {{.cc = "nmkc", .path = {1, 0}, .rtt = 40ms}});
    scenario.links.push_back({.rate = 20_Mbit, .feedback = router::FeedbackConfig()});
    const Period period = run(scenario).measured;
    EXPECT_GT(period.links[0].utilisation(), 0.9);
    EXPECT_LT(period.links[0].loss(), 0.01);
    EXPECT_LT(queue_ms(period), 50);
  }
}

TEST(PapersCubicPlus, KeepsADeepBufferNearlyEmpty) {
  Scenario scenario = example("cubicplus-slow.toml");
  scenario.duration = 60s;
  for (const char* cc : {"cubic+:period=100ms,threshold=30ms", "cubic+"}) {
    scenario.flows = {{.cc = cc, .rtt = 20ms}};
    const Period period = run(scenario).measured;
    EXPECT_LT(queue_ms(period), 40) << cc;
    EXPECT_EQ(period.links[0].loss(), 0) << cc;
    EXPECT_GT(period.links[0].utilisation(), 0.98) << cc;
  }
  scenario.flows = {{.cc = "cubic", .rtt = 20ms}};
  EXPECT_GT(queue_ms(run(scenario).measured), 1000);
}

TEST(PapersCubicPlus, IsNotFooledByNoiseOrByItsOwnBursts) {
  for (const Duration jitter : {0us, 300us}) {
    const LinkConfig link{.rate = 100_Mbit, .buffer = packets(250), .jitter = jitter};
    const Flow flow{.cc = "cubic+:period=200ms,threshold=0.6ms", .rtt = 120ms};
    EXPECT_GT(mbit(run(on_one_link(10s, link, {flow})).measured, 0), 85);
  }
}

TEST(PapersCubicPlus, DoesNotCutAgainForARouteThatGrewLonger) {
  const LinkConfig link{.rate = 10_Mbit, .changes = {{.at = 5s, .delay = 10ms}}};
  EXPECT_GT(mbit(run(on_one_link(12s, link, {{.cc = "cubic+", .rtt = 40ms}})).measured, 0), 5.5);
}

TEST(PapersCubicPlus, YieldsToCubicWithoutStarving) {
  const Period period = run(on_one_link(100s, {.rate = 2_Mbit, .buffer = router::bytes(50_KB)},
                                        {{.cc = "cubic+", .rtt = 20ms}, {.cc = "cubic", .rtt = 20ms}}))
                            .measured;
  EXPECT_GT(mbit(period, 0), 0.2);
  EXPECT_LT(mbit(period, 0), mbit(period, 1));
}

}  // namespace
}  // namespace haul::sim::controllers
