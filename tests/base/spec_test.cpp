#include "base/spec.hpp"

#include <gtest/gtest.h>

#include "base/units.hpp"
#include "tests/base/rejection.hpp"

namespace haul {
namespace {

std::string mistake_in(const char* text) {
  return rejection([&] {
    Spec spec(text);
    spec.number("alpha", 1, 1000);
    spec.rate("rate");
    spec.finish();
  });
}

TEST(Spec, GivesTypedValuesAndNothingForAbsentKeys) {
  Spec spec(" Demo: Alpha = 400, rate=5Mbit,period=100ms,ecn,class=TCP,");
  EXPECT_EQ(spec.name(), "demo");
  EXPECT_EQ(spec.number("alpha", 1, 1000), 400);
  EXPECT_EQ(spec.rate("rate"), 5_Mbit);
  EXPECT_EQ(spec.duration("period", 1ms, 1s), 100ms);
  EXPECT_EQ(spec.flag("ecn"), true);
  EXPECT_EQ(spec.choice("class", {"tcp", "udp"}), "tcp");
  EXPECT_EQ(spec.fraction("loss"), std::nullopt);
  EXPECT_NO_THROW(spec.finish());
}

TEST(Spec, NamesEachMistake) {
  EXPECT_EQ(mistake_in("demo:alfa=1"), "demo: unknown parameter \"alfa\"; it takes alpha, rate");
  EXPECT_EQ(mistake_in("demo:alpha=0"), "demo: alpha must be at least 1, not 0");
  EXPECT_EQ(mistake_in("demo:alpha=1,alpha=2"), "demo: alpha is given twice");
  EXPECT_EQ(mistake_in("demo:alpha"), "demo: alpha needs a value");
  EXPECT_EQ(mistake_in("demo:alpha="), "demo: \"alpha=\" is not of the form key=value");
  EXPECT_EQ(mistake_in("demo:rate=5"), "demo: rate: \"5\" is ambiguous: write 5Mbit or 5bit");
  EXPECT_EQ(mistake_in("demo,alpha=1"), "\"demo,alpha=1\" is not of the form NAME or NAME:key=value,...");
}

}  // namespace
}  // namespace haul
