#include <gtest/gtest.h>

#include <bit>

#include "tests/base/rejection.hpp"
#include "tests/router/support.hpp"

namespace haul::router {
namespace {

using Times = std::vector<double>;

TEST(Link, SpacesABurstByItsRateAndAddsItsDelay) {
  Bench bench({{"delay", "20ms"}});
  bench.offer(3, 0s);
  EXPECT_EQ(bench.arrival_ms(), (Times{21, 22, 23}));
  EXPECT_EQ(bench.counters().queue_delay.mean(), 1ms);
}

TEST(Link, KeepsItsRateWhereAPacketTakesNoWholeNanoseconds) {
  Bench bench({{"rate", "96Gbit"}, {"buffer", "100000p"}});
  bench.offer(90'000, 0s, {.size = 100});
  EXPECT_NEAR(bench.arrival_ms().back(), 0.75, 0.002);
}

TEST(Link, HoldsItsBufferBesidesThePacketBeingSent) {
  for (const char* buffer : {"4p", "6000B", "7499B"}) {
    Bench bench({{"buffer", buffer}});
    bench.offer(10, 0s);
    EXPECT_EQ(bench.drain().size(), 5) << buffer;
    EXPECT_EQ(bench.counters().overflow(), 0.5);
  }
}

TEST(Link, CountsAnIntervalByItself) {
  Bench bench({{"buffer", "10p"}});
  bench.offer(1000, 500us);
  bench.wait(1s);
  const Counters before = bench.counters();
  bench.offer(1000, 4ms);
  const Counters span = bench.counters() - before;
  EXPECT_DOUBLE_EQ(span.utilisation(), 0.25);
  EXPECT_DOUBLE_EQ(span.throughput().bps(), 3e6);
  EXPECT_EQ(span.loss(), 0);
  EXPECT_EQ(span.queue_delay.percentile(1), 0s);
}

TEST(Link, DecidesTheSameWhenItIsCalledLate) {
  const LinkConfig config = link_with({{"buffer", "30p"},
                                       {"queue", "red"},
                                       {"loss", "5%"},
                                       {"jitter", "3ms"},
                                       {"outage", "1s..1.1s"},
                                       {"change", "2s:rate=6Mbit"}});
  Bench prompt(config);
  prompt.offer(5000, 900us);
  Link late(config);
  for (std::uint32_t i = 0; i < 5000; ++i) late.send(Time(i * 900us), {.size = 1500, .tag = i});
  for (const TimedPacket& expected : prompt.drain()) {
    ASSERT_EQ(late.receive(Time(1h)).value().tag, expected.packet.tag);
  }
  EXPECT_FALSE(late.receive(Time(1h)));
}

TEST(Link, LosesTheSameShareInBurstsOfAnyLength) {
  for (const auto& [burst, length] : {std::pair{"1", 1 / 0.95}, {"8", 8.0}}) {
    Bench bench({{"loss", "5%"}, {"loss_burst", burst}});
    bench.offer(200'000, 1ms);
    double runs = 0;
    std::uint32_t next = 0;
    for (const TimedPacket& each : bench.drain()) {
      runs += each.packet.tag != std::exchange(next, each.packet.tag + 1) ? 1 : 0;
    }
    EXPECT_NEAR(bench.counters().random_loss(), 0.05, 0.005);
    EXPECT_NEAR(bench.counters().lost_randomly / runs, length, 0.1 * length);
  }
}

TEST(Link, JitterKeepsTheOrderAndItsBound) {
  Bench bench({{"jitter", "5ms"}});
  bench.offer(1000, 2ms);
  Duration longest{};
  for (std::uint32_t next = 0; const TimedPacket& each : bench.drain()) {
    ASSERT_EQ(each.packet.tag, next++);
    longest = std::max(longest, each.time - Time(each.packet.tag * 2ms + 1ms));
  }
  EXPECT_GT(longest, 4900us);
  EXPECT_LE(longest, 5ms);
}

TEST(Link, ReordersDuplicatesAndCorruptsTheirShares) {
  Bench bench({{"reorder", "10%"}, {"duplicate", "2%"}, {"corrupt", "5%"}});
  bench.offer(20'000, 1ms, {.bytes = {0}, .size = 1500});
  int overtaken = 0;
  int flipped = 0;
  for (std::uint32_t highest = 0; const TimedPacket& each : bench.drain()) {
    overtaken += each.packet.tag < highest ? 1 : 0;
    highest = std::max(highest, each.packet.tag);
    flipped += std::popcount(each.packet.bytes[0]);
  }
  EXPECT_NEAR(overtaken, 2000, 150);
  EXPECT_NEAR(flipped, 1000, 100);
  EXPECT_NEAR(bench.drain().size(), 20'400, 70);
}

TEST(Link, TheWayBackHasItsOwnRateLossAndClumps) {
  const LinkConfig forward =
      link_with({{"loss", "100%"}, {"reverse_rate", "4Mbit"}, {"ack_aggregation", "10ms"}});
  Bench back(reversed(forward));
  back.offer(5, 0s);
  EXPECT_EQ(back.arrival_ms(), (Times{10, 10, 10, 20, 20}));
}

TEST(Link, APolicerPassesItsBurstAndThenItsRate) {
  Bench bench(link_with({{"policer", "3Mbit:burst=150KB"}}));
  bench.offer(4000, 1ms);
  EXPECT_NEAR(bench.drain().size(), 100 + 1000, 1);
  EXPECT_EQ(bench.counters().queue_delay.percentile(1), 0s);
}

TEST(Link, GoesDarkDuringEachOutage) {
  Bench bench({{"outage", "50ms..60ms"}, {"outage", "10ms..40ms"}});
  bench.offer(7, 10ms);
  EXPECT_EQ(bench.arrival_ms(), (Times{1, 41, 61}));
}

TEST(Link, ChangesOnTime) {
  Bench bench({{"change", "20ms:delay=5ms"}, {"change", "10ms:rate=6Mbit"}, {"change", "30ms:mtu=1400"}});
  bench.offer(4, 10ms);
  EXPECT_EQ(bench.arrival_ms(), (Times{1, 12, 27}));
  EXPECT_EQ(bench.counters().oversized, 1);
}

TEST(DelayHistogram, IsWithinOnePercentAtAnyScale) {
  for (const Duration unit : {Duration(1us), Duration(1ms), Duration(1s)}) {
    DelayHistogram histogram;
    for (int i = 1; i <= 1000; ++i) histogram.add(i * unit);
    EXPECT_NEAR(ratio(histogram.percentile(0.95), unit), 950, 9.5);
    EXPECT_NEAR(ratio(histogram.mean(), unit), 500.5, 0.01);
  }
}

TEST(Red, HoldsTheQueueBetweenItsThresholdsUnderMildOverload) {
  Bench bench({{"buffer", "100p"}, {"queue", "red:min=10p,max=30p"}});
  bench.offer(20'000, 950us);
  const Counters before = bench.counters();
  bench.offer(20'000, 950us);
  const Counters settled = bench.counters() - before;
  EXPECT_EQ(settled.overflowed, 0);
  EXPECT_NEAR(settled.loss(), 0.05, 0.002);
  // Spreading the drops evenly doubles their rate, so 5% is a quarter of the way to pmax.
  EXPECT_NEAR(milliseconds(settled.queue_delay.mean()), 15, 1.5);
}

TEST(Red, MarksOnlyPacketsThatAskForIt) {
  for (const char* queue : {"red:ecn,pmax=1", "choke:ecn,pmax=1", "sfred:ecn,pmax=1"}) {
    for (const Ecn ecn : {Ecn::kNotCapable, Ecn::kCapable}) {
      Bench bench({{"buffer", "100p"}, {"queue", queue}});
      for (std::uint32_t i = 0; i < 3000; ++i) {
        bench.offer(1, i < 40 ? 0ms : 1ms, {.size = 1500, .flow = i, .ecn = ecn});
      }
      EXPECT_EQ(bench.counters().marked > 0, ecn == Ecn::kCapable) << queue;
      EXPECT_EQ(bench.counters().dropped_early > 0, ecn == Ecn::kNotCapable) << queue;
    }
  }
}

// A thin responsive flow, beside an unresponsive one that alone offers 1.5 times the link's rate.
double loss_of_thin_flow(const char* queue) {
  Bench bench({{"buffer", "100p"}, {"queue", queue}});
  Random random(1);
  double offered = 0;
  for (int i = 0; i < 50'000; ++i) {
    const bool is_thin = random.chance(1 / 16.0);
    offered += is_thin ? 1 : 0;
    bench.offer(1, 625us, {.size = 1500, .flow = is_thin ? 1U : 2U, .responsive = is_thin});
  }
  const auto is_thin = [](const TimedPacket& each) { return each.packet.responsive; };
  return 1 - std::ranges::count_if(bench.drain(), is_thin) / offered;
}

TEST(Queues, ChokeAndSfRedShieldAThinFlowWhereRedDoesNot) {
  EXPECT_NEAR(loss_of_thin_flow("red"), 0.375, 0.03);
  EXPECT_LT(loss_of_thin_flow("choke"), 0.2);
  EXPECT_LT(loss_of_thin_flow("sfred"), 0.2);
}

RouterFeedback last_feedback(const char* kind, Duration gap, std::vector<std::uint8_t> datagram) {
  Bench bench({{"feedback", kind}, {"buffer", "10000p"}});
  bench.offer(static_cast<int>(1s / gap), gap, {.bytes = std::move(datagram), .size = 1500});
  return wire::read_feedback(bench.drain().back().packet.bytes).value();
}

TEST(Feedback, IsTheShareOfTheLoadAboveGamma) {
  const RouterFeedback feedback = last_feedback("fixed:gamma=0.9", 500us, haul_datagram(true));
  EXPECT_NE(feedback.router, 0);
  EXPECT_EQ(feedback.interval, 19);
  EXPECT_EQ(feedback.interval_length, 50ms);
  EXPECT_NEAR(feedback.loss, 0.55, 1e-6);
  EXPECT_NEAR(last_feedback("fixed:gamma=0.9", 2ms, haul_datagram(true)).loss, -0.8, 1e-6);
}

TEST(Feedback, SteeringAsksForLessWhileTheLinkIsOverloaded) {
  EXPECT_GT(last_feedback("steered:gamma=0.9", 500us, haul_datagram(true)).loss, 0.9);
}

TEST(Feedback, ComesFromTheMostLoadedRouter) {
  std::vector<std::uint8_t> stamped = haul_datagram(true);
  wire::stamp_feedback(stamped, {.router = 2, .loss = 0.25});
  EXPECT_EQ(last_feedback("fixed", 2ms, stamped).router, 2);
  EXPECT_NE(last_feedback("fixed", 500us, stamped).router, 2);
}

TEST(Feedback, LeavesAllOtherDatagramsAlone) {
  std::vector<std::uint8_t> without_magic = haul_datagram(true);
  without_magic[wire::kHeaderSize] ^= 1;
  std::vector<std::uint8_t> cut_short = haul_datagram(true);
  cut_short.resize(wire::kHeaderSize + wire::kFeedbackSize - 1);
  for (const auto& datagram : {haul_datagram(false), without_magic, cut_short, {}}) {
    Bench bench(link_with({{"feedback", "on"}}));
    bench.offer(1, 0s, {.bytes = datagram, .size = 1500});
    EXPECT_EQ(bench.drain().at(0).packet.bytes, datagram);
  }
}

TEST(Settings, NameEachMistake) {
  struct Case {
    const char* name;
    const char* value;
    const char* cause;
  };
  for (const Case& each : std::initializer_list<Case>{
           {"queue", "codel", "choose droptail, red, choke or sfred"},
           {"queue", "red:min=20p,max=10p", "min must be below its max"},
           {"queue", "red:max=2000p", "must not exceed the buffer"},
           {"feedback", "loud", "choose steered, fixed or off"},
           {"delay", "61s", "the limit is"},
           {"mtu", "100", "from 576 to 65535"},
           {"loss_burst", "0.5", "at least 1 packet"},
           {"outage", "10s", "FROM..TO"},
           {"outage", "10s..9s", "must end after it starts"},
           {"change", "10s", "changes nothing"},
           {"policer", "1Mbit:burst=1KB", "at least one packet"},
       }) {
    const std::string message = rejection([&] { link_with({{each.name, each.value}}); });
    EXPECT_NE(message.find(each.cause), std::string::npos) << each.value << ": " << message;
  }
}

}  // namespace
}  // namespace haul::router
