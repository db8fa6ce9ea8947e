#include "base/quantity.hpp"

#include <gtest/gtest.h>

#include "base/units.hpp"
#include "tests/base/rejection.hpp"

namespace haul {
namespace {

TEST(Quantity, TakesRatesAsPeopleTypeThem) {
  for (const char* text : {"100Mbit", "100 Mbps", "100mbit", "100M", "100mbps", "100Mb/s", " 0.1Gbit/s\r",
                           "12.5MB/s", "12.5 MBps", "100000k", "1e8bit"}) {
    EXPECT_DOUBLE_EQ(parse_rate(text).bps(), 1e8) << text;
  }
  EXPECT_EQ(parse_rate("1MiB/s").bps(), 8 << 20);
}

TEST(Quantity, TakesSizesPacketsDurationsAndFractions) {
  EXPECT_EQ(parse_size("300KB"), 300_KB);
  EXPECT_EQ(parse_size("2.5 mb"), 2500_KB);
  EXPECT_EQ(parse_size("5GiB"), 5_GiB);
  EXPECT_EQ(parse_size("1500"), 1500);
  EXPECT_EQ(parse_amount("1000p").bytes(1500), 1500_KB);
  EXPECT_EQ(parse_amount("300KB").bytes(1500), 300_KB);
  EXPECT_EQ(parse_duration("0.3ms"), 300us);
  EXPECT_EQ(parse_duration("1.5 min"), 90s);
  EXPECT_EQ(parse_duration("0"), 0s);
  EXPECT_EQ(parse_fraction("1%"), 0.01);
  EXPECT_EQ(parse_fraction("0.01"), 0.01);
}

TEST(Quantity, SaysWhatIsAmbiguous) {
  EXPECT_EQ(rejection([] { parse_rate("100"); }), "\"100\" is ambiguous: write 100Mbit or 100bit");
  EXPECT_EQ(rejection([] { parse_rate("12MB"); }), "\"12MB\" is ambiguous: write 12Mbit or 12MB/s");
  EXPECT_EQ(rejection([] { parse_rate("12mb/s"); }), "\"12mb/s\" is ambiguous: write 12mbit or 12mB/s");
  EXPECT_EQ(rejection([] { parse_amount("64"); }), "\"64\" is ambiguous: write 64p (packets) or 64B");
  EXPECT_EQ(rejection([] { parse_duration("50"); }), "\"50\" is ambiguous: write 50ms or 50s");
  EXPECT_EQ(rejection([] { parse_fraction("1"); }), "\"1\" is ambiguous: write 1% or 100%");
}

TEST(Quantity, RejectsNonsense) {
  EXPECT_EQ(rejection([] { parse_duration("-5ms"); }),
            "\"-5ms\" is not a duration: it is negative; write it like 50ms or 2s");
  for (const char* text : {"", "fast", "nan", "inf", "-1M", "1e999M", "1e30M", "1,5M", "5 parsecs"}) {
    EXPECT_THROW(parse_rate(text), std::invalid_argument) << text;
    EXPECT_THROW(parse_amount(text), std::invalid_argument) << text;
    EXPECT_THROW(parse_duration(text), std::invalid_argument) << text;
    EXPECT_THROW(parse_fraction(text), std::invalid_argument) << text;
  }
  EXPECT_THROW(parse_rate("0Mbit"), std::invalid_argument);
  EXPECT_THROW(parse_size("10p"), std::invalid_argument);
  EXPECT_THROW(parse_amount("1.5p"), std::invalid_argument);
  EXPECT_THROW(parse_fraction("101%"), std::invalid_argument);
}

TEST(Quantity, FormatsToThreeDigits) {
  EXPECT_EQ(format_rate(94321_kbit), "94.3 Mbit/s");
  EXPECT_EQ(format_rate(999900_kbit), "1 Gbit/s");
  EXPECT_EQ(format_size(0), "0 B");
  EXPECT_EQ(format_size(1250_MB), "1.25 GB");
  EXPECT_EQ(format_duration(300us), "0.3 ms");
  EXPECT_EQ(format_duration(2500ms), "2.5 s");
  EXPECT_EQ(format_duration(200s), "3 min 20 s");
  EXPECT_EQ(format_duration(3900s), "1 h 5 min");
}

}  // namespace
}  // namespace haul
