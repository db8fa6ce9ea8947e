#include "sim/simulation.hpp"

#include <gtest/gtest.h>

#include "haul/error.hpp"
#include "sim/scenario_file.hpp"
#include "tests/base/rejection.hpp"

namespace haul::sim {
namespace {

// TOML's inline tables keep a scenario to a few lines.
Result simulate_text(const std::string& top, const std::string& links, const std::string& flows) {
  return run(parse_scenario(top + "\nlink = [" + links + "]\nflow = [" + flows + "]", "test"));
}

double mbit_of(Rate rate) { return rate.bps() / 1e6; }

TEST(Simulation, IsTheSameForASeedWhateverTheInterval) {
  const auto outcome = [](const std::string& top) {
    const Result result =
        simulate_text("duration = '3s'\n" + top,
                      "{rate = '10Mbit', buffer = '30p', queue = 'red', loss = '1%', jitter = '2ms'}",
                      "{cc = 'kfast', rtt = '20ms'}, {cc = 'cubic', rtt = '50ms'}, {rate = '1Mbit'}");
    const Period& period = result.measured;
    return std::tuple(period.flows[0].bytes, period.flows[1].bytes, period.links[0].arrived, result.packets);
  };
  EXPECT_EQ(outcome("seed = 7"), outcome("seed = 7\ninterval = '7ms'"));
  EXPECT_NE(outcome("seed = 7"), outcome("seed = 8"));
}

TEST(Simulation, GivesEachFlowItsOwnRoundTrip) {
  const Result result = simulate_text("duration = '2s'", "{rate = '1Gbit', delay = '5ms'}",
                                      "{cc = 'fixed:rate=1Mbit'}, {cc = 'fixed:rate=1Mbit', rtt = '80ms'}");
  EXPECT_NEAR(milliseconds(result.measured.flows[0].sender.min_rtt), 10, 0.05);
  EXPECT_NEAR(milliseconds(result.measured.flows[1].sender.min_rtt), 80, 0.05);
}

TEST(Simulation, ReportsWhatWasDeliveredNotWhatWasOffered) {
  const Result result = simulate_text("duration = '10s'\nmeasure = ['5s', '10s']\npacket = '1000B'",
                                      "{rate = '8Mbit', buffer = '50p'}", "{rate = '10Mbit'}");
  const FlowResult& flow = result.measured.flows[0];
  EXPECT_NEAR(mbit_of(flow.throughput), 8, 0.01);
  EXPECT_NEAR(mbit_of(flow.goodput), 8 * 0.972, 0.01);
  EXPECT_NEAR(flow.loss, 0.2, 0.001);
  EXPECT_DOUBLE_EQ(result.measured.links[0].utilisation(), 1);
  EXPECT_NEAR(milliseconds(result.measured.links[0].queue_delay.mean()), 49.5, 0.5);
}

TEST(Simulation, LoadsOnlyTheLinksOnEachPath) {
  const Result result =
      simulate_text("duration = '10s'",
                    "{name = 'a', rate = '10Mbit'}, {name = 'b', rate = '20Mbit', loss = '50%'}, {name = "
                    "'c', rate = '10Mbit'}",
                    "{rate = '4Mbit', path = ['a', 'b', 'c']}, {rate = '1Mbit', path = 'c', count = 3}");
  const Period& period = result.measured;
  EXPECT_NEAR(period.links[0].utilisation(), 0.4, 0.002);
  EXPECT_NEAR(period.links[1].utilisation(), 0.2, 0.002);
  EXPECT_NEAR(period.links[2].utilisation(), 0.5, 0.015);
  EXPECT_NEAR(period.flows[0].loss, 0.5, 0.03);
  EXPECT_EQ(period.flows[3].loss, 0);
}

TEST(Simulation, StartsAndStopsFlowsOnTime) {
  const Result result = simulate_text("duration = '5s'\ninterval = '1s'", "{rate = '10Mbit'}",
                                      "{cc = 'reno', rtt = '20ms', start = '1s', stop = '3s'},"
                                      "{rate = '1Mbit', start = '2s', stop = '4s'}");
  ASSERT_EQ(result.intervals.size(), 5);
  for (std::size_t second = 0; second < 5; ++second) {
    const std::vector<FlowResult>& flows = result.intervals[second].flows;
    EXPECT_EQ(flows[0].packets_sent > 0, second == 1 || second == 2) << second;
    EXPECT_EQ(flows[1].packets_sent > 0, second == 2 || second == 3) << second;
  }
}

TEST(Simulation, TimesAFlowOfAGivenSize) {
  const Result result =
      simulate_text("duration = '5s'", "{rate = '100Mbit'}",
                    "{cc = 'fixed:rate=10Mbit', rtt = '10ms', start = '1s', size = '1.2MB'}");
  EXPECT_EQ(result.measured.flows[0].bytes, 1'200'000);
  EXPECT_NEAR(seconds(result.outcomes[0].completion.value()), 1.02, 0.02);
}

TEST(Simulation, CompletesTransfersUnderEveryImpairment) {
  for (const std::string impairment :
       {"loss = '20%', reverse_loss = '20%'", "loss = '5%', loss_burst = 10", "jitter = '10ms'",
        "reorder = '20%'", "duplicate = '20%'", "corrupt = '5%'", "ack_aggregation = '20ms'",
        "policer = '2Mbit'", "outage = ['0.1s..2s', '2.3s..3s']", "change = '0.1s:mtu=1280,delay=50ms'",
        "reverse_rate = '100kbit'", "feedback = true"}) {
    const Result result = simulate_text("duration = '60s'", "{rate = '10Mbit', " + impairment + '}',
                                        "{cc = 'nmkc', rtt = '20ms', size = '300KB'}");
    EXPECT_EQ(result.measured.flows[0].bytes, 300'000) << impairment;
    EXPECT_FALSE(result.outcomes[0].error) << impairment;
  }
}

TEST(Simulation, CountsEcnMarksInPlaceOfLoss) {
  const Result result = simulate_text("duration = '10s'\nmeasure = ['5s', '10s']",
                                      "{rate = '10Mbit', buffer = '60p', queue = 'red:ecn'}",
                                      "{cc = 'reno', rtt = '20ms', count = 2}");
  // Packets without data cannot be marked.
  EXPECT_GT(result.measured.flows[0].ecn_marks, 5 * result.measured.flows[0].packets_lost);
}

TEST(Simulation, SaysWhyAConnectionGaveUp) {
  const Result result = simulate_text("duration = '60s'", "{rate = '1Mbit', outage = '1s..60s'}",
                                      "{cc = 'reno', rtt = '20ms'}");
  EXPECT_EQ(result.outcomes[0].error, Error::kTimedOut);
}

TEST(Simulation, RefusesToHoldEndlessPackets) {
  const std::string message = rejection(
      [] { simulate_text("duration = '1s'", "{rate = '1Mbit', buffer = '1000GB'}", "{rate = '100Gbit'}"); });
  EXPECT_NE(message.find("packets under way at once"), std::string::npos) << message;
}

// A short form of examples/papers/sfred.py, at a third of its rate.
TEST(SfRed, GivesTcpMoreThanRedDoesWhereUdpIsOverHalfTheLoad) {
  struct Tcp {
    double mbit = 0;
    double loss = 0;
    double utilisation = 0;
  };
  constexpr std::size_t kFlows = 5;
  const auto tcp_under = [](const std::string& queue, const std::string& udp_rate) {
    const Period period =
        simulate_text("duration = '25s'\nmeasure = ['5s', '25s']\npacket = '1000B'",
                      "{rate = '10Mbit', buffer = '20p', queue = '" + queue + "'}",
                      "{cc = 'reno', rtt = '80ms', count = 5}, {count = 4, rate = '" + udp_rate + "'}")
            .measured;
    Tcp tcp{.utilisation = period.links[0].utilisation()};
    for (const FlowResult& flow : std::span(period.flows).first(kFlows)) {
      tcp.mbit += mbit_of(flow.goodput);
      tcp.loss += flow.loss / kFlows;
    }
    return tcp;
  };
  for (const char* udp_rate : {"2Mbit", "3Mbit"}) {
    const Tcp sfred = tcp_under("sfred", udp_rate);
    const Tcp red = tcp_under("red", udp_rate);
    EXPECT_GT(sfred.mbit, 1.05 * red.mbit) << udp_rate;
    EXPECT_LT(sfred.loss, red.loss) << udp_rate;
    EXPECT_GT(sfred.utilisation, red.utilisation - 0.02) << udp_rate;
  }
  EXPECT_LT(1.1 * tcp_under("sfred:haul=udp", "3Mbit").mbit, tcp_under("sfred", "3Mbit").mbit);
}

}  // namespace
}  // namespace haul::sim
