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

constexpr std::string_view kSample = R"(duration = "200s"
measure = ["150s", "200s"]
seed = 5
packet = "1000B"

[[link]]
name = "core"
rate = "100Mbit"
buffer = "1000p"
loss = 0.01

[[flow]]
cc = "kfast:alpha=400,beta=40"
path = ["core"]
rtt = "100ms"
start = "0s"
)";

std::string sample_with(std::string_view old, std::string_view replacement) {
  std::string text(kSample);
  return text.replace(text.find(old), old.size(), replacement);
}

TEST(ScenarioFile, ReadsEveryPart) {
  const Scenario scenario =
      parse_scenario(sample_with("\"100Mbit\"", "\u00a0\" 100\u202fmbps \"  \r"), "a.toml");
  EXPECT_EQ(scenario.duration, 200s);
  EXPECT_EQ(scenario.measure.value().from, 150s);
  EXPECT_EQ(scenario.seed, 5);
  EXPECT_EQ(scenario.links.at(0).mtu, 1000);
  EXPECT_EQ(scenario.links[0].rate, 100_Mbit);
  EXPECT_EQ(scenario.links[0].buffer, router::packets(1000));
  EXPECT_EQ(scenario.links[0].loss, 0.01);
  EXPECT_EQ(scenario.flows.at(0).rtt, 100ms);
}

TEST(ScenarioFile, NumbersTheCopiesOfAFlow) {
  const Scenario scenario =
      parse_scenario(std::string(kSample) + "[[flow]]\nname = 'web'\ncount = 2", "a.toml");
  ASSERT_EQ(scenario.flows.size(), 3);
  EXPECT_EQ(scenario.flows[0].name + scenario.flows[1].name + scenario.flows[2].name, "flow1web1web2");
}

TEST(ScenarioFile, GivesTheLineAndCauseOfEachMistake) {
  struct Case {
    const char* old;
    const char* replacement;
    const char* place;
    const char* cause;
  };
  for (const Case& each : std::initializer_list<Case>{
           {"duration = \"200s\"", "", "a.toml: ", "the duration is missing"},
           {"duration = \"200s\"", "duration = 200", "a.toml:1: ", "200ms or 200s"},
           {"\"150s\", \"200s\"", "\"150s\", \"201s\"", "a.toml:2: ", "beyond the end"},
           {"\"150s\", ", "", "a.toml:2: ", "two times"},
           {"seed = 5", "format = 2", "a.toml:3: ", "reads format 1"},
           {"seed = 5", "interval = '1us'", "a.toml:3: ", "too short"},
           {"seed = 5", "seed = -5", "a.toml:3: ", "not a whole number"},
           {"seed = 5", "a.'='.a.a.a.a.a.a.a.a = 5", "a.toml:3: ", "has dots"},
           {"seed = 5", "a = '..........'  # ..........", "a.toml:3: ", "unknown key"},
           {"\"core\"", "''", "a.toml:7: ", "name: it is empty"},
           {"[[link]]", "[link]", "a.toml:6: ", "double brackets"},
           {"rate = \"100Mbit\"", "", "a.toml:6: ", "needs a rate"},
           {"\"100Mbit\"", "100Mbit", "a.toml:8: ", "needs quotes"},
           {"\"100Mbit\"", "“100Mbit”", "a.toml:8: ", "straight quotes"},
           {"\"core\"", "\"c\xf6re\"", "a.toml:7: ", "save the file as UTF-8"},
           {"buffer", "bufer", "a.toml:9: ", "unknown key \"bufer\""},
           {"0.01", "2", "a.toml:10: ", "loss: "},
           {"loss = 0.01", "delay = '60ms'", "a.toml:15: ", "120 ms there and back"},
           {"kfast:", "kfats:", "a.toml:13: ", "unknown controller"},
           {"[\"core\"]", "[\"edge\"]", "a.toml:14: ", "no link is named \"edge\""},
           {"[\"core\"]", "[\"core\", \"core\"]", "a.toml:14: ", "twice"},
           {"\"0s\"", "\"200s\"", "a.toml:16: ", "before the end"},
           {"start = \"0s\"", "rate = '1Mbit'", "a.toml:16: ", "no cc"},
           {"start = \"0s\"", "count = 0", "a.toml:16: ", "from 1 to 2000"},
           {"start = \"0s\"", "[[flow]]\ncount = 2000", "a.toml:17: ", "at most 2000 flows"},
       }) {
    const std::string message =
        rejection([&] { parse_scenario(sample_with(each.old, each.replacement), "a.toml"); });
    EXPECT_TRUE(message.starts_with(each.place) && message.find(each.cause) != std::string::npos)
        << each.replacement << " gave " << message;
  }
}

TEST(ScenarioFile, HoldsAtMostItsLimitOfLinks) {
  std::string text = "duration = '1s'\nflow = [{path = 'link1'}]\n";
  constexpr std::string_view kLink = "[[link]]\nrate = '1Mbit'\n";
  for (std::size_t i = 0; i < kMaxLinks; ++i) text += kLink;
  EXPECT_EQ(parse_scenario(text, "a.toml").links.size(), kMaxLinks);
  EXPECT_EQ(rejection([&] { parse_scenario(text.append(kLink), "a.toml"); }),
            "a.toml:4003: a scenario has at most 2000 links");
}

}  // namespace
}  // namespace haul::sim
