// Arrival times, pacing and naps: what a controller's measurements rest on.
#include <mutex>

#include "net/coalescer.hpp"
#include "tests/net/support.hpp"

namespace haul::net {
namespace {

// Keeps a rate, and notes the samples that it is given.
class Witness final : public Controller {
 public:
  struct Notes {
    std::mutex mutex;
    std::vector<StartEvent> starts;
    std::vector<AckEvent> events;
  };

  Witness(Rate rate, Notes& notes) : rate_(rate), notes_(notes) {}
  std::string name() const override { return "witness"; }
  void on_start(const StartEvent& event) override {
    const std::scoped_lock lock(notes_.mutex);
    notes_.starts.push_back(event);
  }
  void on_ack(const AckEvent& event) override {
    const std::scoped_lock lock(notes_.mutex);
    if (event.sample) notes_.events.push_back(event);
  }
  Control control() const override { return {.window = 1_MB, .pacing_rate = rate_}; }

 private:
  Rate rate_;
  Notes& notes_;
};

TEST(Timing, ControllersAtBothEndsAreToldTheWallClock) {
  const auto unix_time = [] { return std::chrono::system_clock::now().time_since_epoch(); };
  Witness::Notes notes;
  Options options = keyed();
  options.controller = [&] { return std::make_unique<Witness>(20_Mbit, notes); };
  const Duration before = unix_time();
  Pair(options).connect(options);
  ASSERT_EQ(notes.starts.size(), 2);
  for (const StartEvent& start : notes.starts) {
    EXPECT_GT(start.wall_clock, before - 1s);
    EXPECT_LT(start.wall_clock, unix_time() + 1s);
  }
}

// Both ends read their sockets only every 40 ms. Times taken at reading would be out by as much.
TEST(Timing, SamplesLeaveOutTheTimeThatPacketsLayInEitherSocket) {
  Witness::Notes notes;
  Options options = keyed();
  options.controller = [&] { return std::make_unique<Witness>(20_Mbit, notes); };
  Loop near_loop;
  Loop far_loop;
  Listener listener(far_loop.executor(), at("127.0.0.1"), keyed());
  Connection client = await(dial(near_loop, listener.local_endpoint(), options));
  Connection server = await(listener.async_accept(use_future));
  const auto dawdle = [](Loop& loop) {
    return std::jthread([&loop](const std::stop_token& stop) {
      while (!stop.stop_requested())
        await(asio::post(loop.executor(), use_future([] { std::this_thread::sleep_for(40ms); })));
    });
  };
  {
    const std::array dawdlers{dawdle(near_loop), dawdle(far_loop)};
    Stream stream = client.open_stream();
    EXPECT_TRUE(eventually([&] {
      await(stream.async_write_some(asio::buffer("x", 1), use_future));
      const std::scoped_lock lock(notes.mutex);
      return notes.events.size() >= 12;
    }));
  }
  near_loop.halt();
  std::vector<Duration> round_trips;
  std::vector<Duration> one_ways;
  for (const AckEvent& event : notes.events) {
    round_trips.push_back(event.sample->rtt);
    one_ways.push_back(event.sample->received_at - event.sample->sent_at.time_since_epoch());
  }
  std::ranges::sort(round_trips);
  std::ranges::sort(one_ways);
  const std::size_t middle = round_trips.size() / 2;
  EXPECT_LT(round_trips[middle], 5ms);
  EXPECT_LT(one_ways[middle] - one_ways.front(), 5ms);
}

// The nap after 10 ms of messages, each a run of that many 1000-byte packets.
Duration nap_after(Duration gap, std::uint8_t ack_exponent, std::size_t packets = 1,
                   std::uint64_t socket_buffer = 64_MB) {
  std::vector<std::uint8_t> bytes(packets * 1000);
  const Datagrams run{bytes, 1000};
  wire::Writer header(run[packets - 1]);
  write_header(header, {.ack_exponent = ack_exponent});
  Coalescer coalescer(socket_buffer);
  for (Time time(1s); time < Time(1s + 10ms); time += gap) coalescer.on_message(time, run);
  const Duration nap = coalescer.take_nap();
  EXPECT_EQ(coalescer.take_nap(), 0us) << "a nap that brought nothing is the last";
  return std::chrono::round<std::chrono::microseconds>(nap);
}

TEST(Coalescer, NapsUntilAnAckIsDueOrTheSocketFillsAndNeverLong) {
  EXPECT_EQ(nap_after(20us, 3), 160us);
  EXPECT_EQ(nap_after(20us, 7), Coalescer::kLongestNap);
  EXPECT_EQ(nap_after(2us, 7, 1, 400_KB), 100us);
}

TEST(Coalescer, StaysAwakeForASenderThatWaitsASlowFlowOrLongRuns) {
  EXPECT_EQ(nap_after(20us, 0), 0us);
  EXPECT_EQ(nap_after(20us, 1), 0us);
  EXPECT_EQ(nap_after(400us, 7), 0us);
  EXPECT_EQ(nap_after(20us, 7, 60), 0us);
}

}  // namespace
}  // namespace haul::net
