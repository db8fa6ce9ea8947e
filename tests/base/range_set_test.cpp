#include "base/range_set.hpp"

#include <gtest/gtest.h>

#include <bitset>

#include "base/random.hpp"

namespace haul {
namespace {

TEST(RangeSet, AgreesWithASetOfBitsOverRandomEdits) {
  constexpr std::size_t kValues = 120;
  Random random(1);
  RangeSet set;
  std::bitset<kValues + 1> bits;
  for (int step = 0; step < 2000; ++step) {
    const std::uint64_t begin = random.below(kValues);
    const Range range{begin, std::min<std::uint64_t>(kValues, begin + 1 + random.below(12))};
    const bool adds = random.chance(0.5);
    if (adds) {
      set.insert(range);
    } else {
      set.erase(range);
    }
    for (std::uint64_t value = range.begin; value < range.end; ++value) bits[value] = adds;

    ASSERT_EQ(set.value_count(), bits.count());
    ASSERT_EQ(set.range_count(), (bits & ~(bits << 1)).count());
    for (std::size_t value = 0; value <= kValues; ++value) ASSERT_EQ(set.contains(value), bits[value]);
  }
}

}  // namespace
}  // namespace haul
