// Whole connections with random streams, controllers and faults.
#include <gtest/gtest.h>

#include <cstdlib>

#include "tests/support/pair.hpp"

namespace haul::core {
namespace {

std::uint64_t seeds(std::uint64_t usual) {
  const char* const wanted = std::getenv("HAUL_SEEDS");
  return wanted != nullptr ? std::stoull(wanted) : usual;
}

router::LinkConfig random_link(Random& random) {
  const auto sometimes = [&](double most) { return random.chance(0.4) ? random.uniform(0, most) : 0; };
  router::LinkConfig link{
      .rate = 1_Mbit * std::pow(1000, random.uniform()),
      .delay = scaled(100us, std::pow(2000, random.uniform())),
      .buffer = router::packets(8 + random.below(300)),
      .mtu = random.chance(0.5) ? 1500 : static_cast<std::uint32_t>(1200 + random.below(8000)),
      .loss = sometimes(0.25),
      .loss_burst = 1 + sometimes(3),
      .jitter = scaled(10ms, sometimes(1)),
      .reorder = sometimes(0.2),
      .duplicate = sometimes(0.1),
      .corrupt = sometimes(0.05)};
  if (random.chance(0.2)) link.outages = {{scaled(1s, random.uniform()), scaled(3s, random.uniform())}};
  if (random.chance(0.2)) link.changes = {{.at = scaled(1s, random.uniform()), .mtu = 1250}};
  return link;
}

Options random_options(Random& random) {
  constexpr std::array kControllers{"auto", "auto",  "kfast", "itcp", "cubic+",
                                    "nmkc", "cubic", "reno",  "bic"};
  return with_key({.controller = controller(kControllers[random.below(kControllers.size())]),
                   .connect_timeout = 300s,
                   .idle_timeout = 300s,
                   .max_streams = static_cast<std::uint32_t>(1 + random.below(8)),
                   .memory_limit = random.chance(0.3) ? random.below(500_KB) : 1_GiB});
}

// Pair checks bytes, nonces and busy loops on the way. HAUL_SEEDS sets the number of runs.
TEST(RandomConnections, DeliverEverythingOnceAndNeverStall) {
  for (std::uint64_t seed = 0, count = seeds(300); seed < count; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const auto random_size = [&] { return static_cast<std::uint64_t>(std::pow(6e5, random.uniform())) - 1; };
    const Pair::Setup setup{random_link(random), random_link(random), random_options(random),
                            random_options(random), seed};
    Pair pair(setup);
    pair.client.on_accept =
        pair.listener.on_accept = [&](StreamId) { return End::Stream{.to_write = random_size()}; };
    ASSERT_TRUE(pair.connect()) << pair.client->error().message();
    const std::size_t streams = 1 + random.below(6);
    for (std::size_t i = 0; i < streams; ++i)
      (random.chance(0.5) ? pair.client : pair.listener).send(random_size());

    const auto is_bounded = [&](const End& end, const Options& options) {
      std::uint64_t unacked = 0;
      for (const auto& entry : end.streams) unacked += entry.second.written;
      return unacked - pair.statistics(end).bytes_acked <= options.memory_limit + streams * kInitialCredit;
    };
    while (!pair.run_until(
        [&] { return pair.client.ended_streams() + pair.listener.ended_streams() == 2 * streams; }, 300ms)) {
      ASSERT_TRUE(is_bounded(pair.client, setup.client) && is_bounded(pair.listener, setup.listener));
      ASSERT_FALSE(pair.client.closed || pair.listener.closed) << pair.client->error().message();
      ASSERT_LT(pair.elapsed(), 1800s);
    }
    for (const auto& [id, stream] : pair.client.streams) {
      ASSERT_EQ(stream.read, pair.listener.streams[id].to_write);
      ASSERT_EQ(stream.to_write, pair.listener.streams[id].read);
    }
    pair.client->close();
    ASSERT_TRUE(pair.run_until([&] { return pair.client->finished() && pair.listener->finished(); }));
  }
}

}  // namespace
}  // namespace haul::core
