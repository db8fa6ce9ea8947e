#include "sim/scenario_file.hpp"

#include <gtest/gtest.h>

#include "tests/base/rejection.hpp"

namespace haul::sim {
namespace {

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
