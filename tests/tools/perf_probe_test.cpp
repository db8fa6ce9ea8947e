// The probe against modelled links, in virtual time.
#include <gtest/gtest.h>

#include "base/random.hpp"
#include "sim/simulation.hpp"
#include "tools/perf/probe.hpp"

namespace haul::tools::perf {
namespace {

using router::bytes;
using router::LinkConfig;
using router::packets;

// The last link is the bottleneck. `start` is the share of its rate that the run before the probe reached.
PathEstimate probed_through(const std::vector<LinkConfig>& links, double start, std::uint64_t seed,
                            std::vector<sim::Flow> flows = {}) {
  const auto log = std::make_shared<ProbeLog>();
  const LinkConfig& link = links.back();
  const Rate limit = link.policer ? link.policer->rate : link.rate;
  flows.push_back({.start = flows.empty() ? 0s : 5s, .options = {.controller = probe(limit * start, log)}});
  for (std::size_t i = 1; i < links.size(); ++i) flows.back().path.push_back(i);
  struct Finished {};
  try {
    sim::run({.duration = kLongestProbe, .interval = 100ms, .seed = seed, .links = links, .flows = flows},
             [&log](const sim::Period&) {
               if (log->finished) throw Finished();
             });
  } catch (const Finished&) {
    return estimate_path(*log);
  }
  ADD_FAILURE() << "the probe did not finish";
  return {};
}

PathEstimate probed(const LinkConfig& link, double start = 0.95, std::uint64_t seed = 1) {
  return probed_through({link}, start, seed);
}

void expect_truth(const LinkConfig& link, const PathEstimate& path) {
  ASSERT_TRUE(path.rate && path.buffer);
  EXPECT_NEAR(*path.rate / link.rate, 1, 0.03);
  EXPECT_NEAR(path.rate->bytes_in(*path.buffer) / double(link.buffer.bytes(1500)), 1, 0.3);
  EXPECT_EQ(path.has_random_loss, link.loss > 0);
  EXPECT_NEAR(path.random_losses.share(), link.loss, link.loss > 0 ? link.loss / 5 : 0.001);
}

TEST(Probe, FindsRateBufferAndRandomLossHoweverSlowTheRunWas) {
  const std::vector<LinkConfig> links = {
      {.rate = 2_Mbit, .delay = 20ms, .buffer = packets(30)},
      {.rate = 10_Mbit, .delay = 500us, .buffer = packets(50)},
      {.rate = 20_Mbit, .delay = 15ms, .buffer = bytes(2500_KB)},
      {.rate = 100_Mbit, .delay = 60ms, .buffer = bytes(75_KB)},
      {.rate = 50_Mbit, .delay = 50ms, .buffer = bytes(625_KB), .loss = 0.01},
      {.rate = 30_Mbit, .delay = 100ms, .buffer = bytes(750_KB), .loss = 0.05, .reverse_loss = 0.05},
      {.rate = 10_Mbit, .delay = 10ms, .buffer = packets(100), .loss = 0.2},
      {.rate = 20_Mbit, .delay = 300ms, .buffer = bytes(1500_KB), .loss = 0.02},
      {.rate = 40_Mbit, .delay = 20ms, .buffer = bytes(200_KB), .reorder = 0.05},
      {.rate = 20_Mbit, .delay = 20ms, .buffer = packets(100), .reorder = 0.2, .reorder_delay = 30ms},
      {.rate = 40_Mbit, .delay = 20ms, .buffer = bytes(300_KB), .jitter = 3ms},
      {.rate = 40_Mbit, .delay = 20ms, .buffer = bytes(300_KB), .ack_aggregation = 8ms},
  };
  for (std::size_t i = 0; i < links.size(); ++i) {
    for (const double start : {0.05, 0.95}) {
      SCOPED_TRACE("link " + std::to_string(i) + ", from " + std::to_string(start));
      expect_truth(links[i], probed(links[i], start, i));
    }
  }
}

TEST(Probe, FindsTheRateWherePacketsAreLostAheadOfTheBottleneck) {
  for (const double loss : {0.04, 0.1, 0.2}) {
    for (const Rate rate : {10_Mbit, 60_Mbit}) {
      const PathEstimate path = probed_through(
          {{.rate = 1_Gbit, .loss = loss}, {.rate = rate, .delay = 20ms, .buffer = packets(100)}}, 0.5, 1);
      EXPECT_NEAR(path.rate.value_or(Rate()) / rate, 1, 0.01) << loss << ' ' << rate.bps();
      EXPECT_NEAR(path.random_losses.share(), loss, loss / 5);
    }
  }
}

TEST(Probe, NoticesThatLossesComeInBursts) {
  LinkConfig link{.rate = 20_Mbit, .delay = 20ms, .buffer = packets(100), .loss = 0.04};
  EXPECT_EQ(probed(link).burstiness, 1);
  link.loss_burst = 5;
  EXPECT_GT(probed(link).burstiness, 3);
}

TEST(Probe, FindsLinksDrawnAtRandom) {
  if (std::getenv("HAUL_LONG_TESTS") == nullptr) GTEST_SKIP() << "set HAUL_LONG_TESTS=1";
  Random random(1);
  const auto between = [&random](double low, double high) {
    return low * std::pow(high / low, random.uniform());
  };
  for (int i = 0; i < 200; ++i) {
    LinkConfig link{.rate = 1_Mbit * between(2, 500), .delay = scaled(1ms, between(0.5, 300))};
    link.buffer = bytes(std::max(20_KB, std::uint64_t(link.rate.bytes_in(scaled(1ms, between(3, 1000))))));
    // Of fewer losses, chance alone makes a fifth.
    if (i % 2 == 0 && link.rate > 20_Mbit) link.loss = between(1500_kbit / link.rate, 0.1);
    SCOPED_TRACE(testing::Message() << link.rate.bps() << " bit/s, " << milliseconds(link.delay) << " ms, "
                                    << link.buffer.count << " bytes, loss " << link.loss);
    expect_truth(link, probed(link, between(0.05, 1), i));
  }
}

TEST(Probe, DoesNotTakeAnotherFlowsCongestionForRandomLoss) {
  const LinkConfig link{.rate = 20_Mbit, .delay = 10ms, .buffer = packets(100)};
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    const PathEstimate path =
        probed_through({link}, 0.1 * double(seed), seed, {{.cc = "cubic"}, {.cc = "reno"}});
    EXPECT_TRUE(path.is_shared) << seed;
    EXPECT_FALSE(path.rate || path.has_random_loss) << seed;
  }
}

TEST(Probe, InventsNoBufferForAPolicer) {
  const PathEstimate path =
      probed({.rate = 1_Gbit, .delay = 20ms, .policer = router::Policer{.rate = 20_Mbit}});
  ASSERT_TRUE(path.rate);
  EXPECT_NEAR(*path.rate / 20_Mbit, 1, 0.03);
  EXPECT_FALSE(path.buffer);
  EXPECT_TRUE(path.buffer_at_most);
}

TEST(Probe, GivesALowerBoundForABufferTooDeepToFill) {
  const PathEstimate path = probed({.rate = 5_Mbit, .delay = 10ms, .buffer = bytes(50_MB)});
  ASSERT_TRUE(path.rate);
  EXPECT_NEAR(*path.rate / 5_Mbit, 1, 0.03);
  EXPECT_FALSE(path.buffer);
  EXPECT_GT(path.buffer_at_least, 2s);
}

TEST(Probe, ClaimsNothingWithoutData) {
  const PathEstimate path = estimate_path({});
  EXPECT_FALSE(path.rate || path.buffer || path.buffer_at_most || path.has_random_loss);
}

}  // namespace
}  // namespace haul::tools::perf
