#include <gtest/gtest.h>

#include "tools/router/watchdog.hpp"

namespace haul::tools {
namespace {

struct RouterSecond {
  double utilisation = 0.3;
  double processor = 0.1;
  std::uint64_t late = 0;  // of 10,000 packets
  std::uint64_t host_drops = 0;
};

class RouterWatchdog : public testing::Test {
 protected:
  // The warning, if any.
  std::string after(const RouterSecond& second) {
    router::Counters& link = totals_.links[kForward];
    link.elapsed += 1s;
    link.busy += from_seconds(second.utilisation);
    link.arrived += 10'000;
    totals_.late += second.late;
    totals_.host_drops += second.host_drops;
    totals_.processor_time += from_seconds(second.processor);
    return watchdog_.check(totals_).value_or(Watchdog::Warning()).message;
  }

 private:
  Forwarder::Totals totals_;
  Watchdog watchdog_;
};

TEST_F(RouterWatchdog, IsQuietWhileTheLinkOrTheSendersSetThePace) {
  EXPECT_EQ(after({}), "");
  EXPECT_EQ(after({.late = 500}), "");
  EXPECT_EQ(after({.utilisation = 1, .processor = 0.8}), "");
}

TEST_F(RouterWatchdog, WarnsOfLatePacketsEveryTenSeconds) {
  EXPECT_TRUE(after({.late = 5000}).ends_with("50% of the packets were over 2 ms late"));
  for (int second = 0; second < 9; ++second) EXPECT_EQ(after({.late = 5000}), "");
  EXPECT_NE(after({.late = 5000}), "");
}

TEST_F(RouterWatchdog, WarnsOfFullSockets) {
  EXPECT_TRUE(after({.host_drops = 7}).ends_with("no room for 7 messages"));
}

TEST_F(RouterWatchdog, WarnsWhenItWorksHardForALinkThatIsNotFull) {
  EXPECT_NE(after({.processor = 0.7}).find("70% of a processor"), std::string::npos);
}

}  // namespace
}  // namespace haul::tools
