#include "tests/net/support.hpp"

namespace haul::net {
namespace {

struct Sockets {
  explicit Sockets(const char* from, const char* to, const UdpSocket::Settings& settings = {})
      : sender(context.get_executor(), at(from)), receiver(context.get_executor(), at(to), settings) {}

  Datagrams run(const char* to, std::size_t size, std::size_t segment_size) {
    return {MutableBytes(bytes).first(size),
            segment_size,
            {.remote = to_address(at(to, receiver.local_address().port))}};
  }
  bool send(Datagrams datagrams) { return sender.send({&datagrams, 1}) == 1; }
  // Loopback may deliver a moment after the call that sent.
  Datagrams next(UdpSocket& socket) {
    std::span<const Datagrams> runs;
    EXPECT_TRUE(eventually([&] { return !(runs = socket.receive(buffer, 1)).empty(); }));
    return runs.empty() ? Datagrams{} : runs[0];
  }

  asio::io_context context;
  UdpSocket sender;
  UdpSocket receiver;
  ReceiveBuffer buffer;
  std::vector<std::uint8_t> bytes = std::vector<std::uint8_t>(200_KB, 7);
};

TEST(UdpSocket, KeepsSegmentsEcnAndBothAddressesInEachFamily) {
  const std::array<std::array<const char*, 3>, 4> cases{{{"127.0.0.1", "0.0.0.0", "127.0.0.5"},
                                                         {"127.0.0.1", "::", "127.0.0.5"},
                                                         {"127.0.0.1", "127.0.0.5", "127.0.0.5"},
                                                         {"::1", "::", "::1"}}};
  for (const auto& [from, bound, called] : cases) {
    Sockets sockets(from, bound);
    Datagrams sent = sockets.run(called, 2500, 1000);
    sent.ecn = Ecn::kCongested;
    ASSERT_TRUE(sockets.send(sent));
    const Datagrams got = sockets.next(sockets.receiver);
    EXPECT_EQ(got.bytes.size(), 2500);
    EXPECT_EQ(got.segment_size, 1000);
    EXPECT_EQ(got.route.remote, sockets.sender.local_address());
    EXPECT_EQ(got.route.local, sent.route.remote);

    Datagrams echo = got;
    sockets.receiver.send({&echo, 1});
    const Datagrams back = sockets.next(sockets.sender);
    EXPECT_EQ(back.route.remote, sent.route.remote);
    EXPECT_EQ(back.ecn, Ecn::kCongested);
  }
}

TEST(UdpSocket, SendsRunsAtAndBeyondTheLimitsOfGso) {
  Sockets sockets("127.0.0.1", "127.0.0.1");
  for (const auto& [size, segment] : {std::pair{6400, 100}, {13000, 100}, {65507, 9000}, {65508, 9000}}) {
    const Datagrams sent = sockets.run("127.0.0.1", size, segment);
    ASSERT_TRUE(sockets.send(sent));
    std::size_t count = 0;
    while (count < sent.count() && !::testing::Test::HasFailure())
      count += sockets.next(sockets.receiver).count();
    EXPECT_EQ(count, sent.count());
  }
}

TEST(UdpSocket, ABadDestinationCostsNeitherGsoNorTheRestOfTheBatch) {
  Sockets sockets("127.0.0.1", "127.0.0.1");
  std::array batch{sockets.run("127.0.0.1", 3000, 1000), sockets.run("127.0.0.1", 2000, 1000)};
  batch[0].route.remote.port = 0;  // EINVAL
  EXPECT_EQ(sockets.sender.send(batch), 2);
  EXPECT_EQ(sockets.next(sockets.receiver).count(), 2);
}

TEST(UdpSocket, CountsWhatItHadNoRoomFor) {
  Sockets sockets("127.0.0.1", "127.0.0.1", {.buffer_size = 8_KiB});
  for (int i = 0; i < 100; ++i) sockets.send(sockets.run("127.0.0.1", 1000, 1000));
  std::size_t received = 0;
  EXPECT_TRUE(eventually([&] {
    received += sockets.receiver.receive(sockets.buffer).size();
    return received + sockets.receiver.drops() == 100;
  }));
  EXPECT_LT(received, 50);
}

TEST(UdpSocket, CountsADroppedRunAsItsDatagrams) {
  Sockets sockets("127.0.0.1", "127.0.0.1", {.buffer_size = 32_KiB});
  const Datagrams run = sockets.run("127.0.0.1", 10'000, 1000);
  for (int i = 0; i < 300; ++i) {
    sockets.send(run);
    sockets.next(sockets.receiver);
  }
  for (int i = 0; i < 100; ++i) sockets.send(run);
  EXPECT_TRUE(eventually([&] { return sockets.receiver.drops() > 850; }));
  EXPECT_LT(sockets.receiver.drops(), 1000);
}

TEST(UdpSocket, TellsWhenADatagramCameAndNotWhenItWasRead) {
  Sockets sockets("127.0.0.1", "127.0.0.1");
  // The kernel takes a moment to start stamping, and a pause between two clock readings spoils a stamp.
  EXPECT_TRUE(eventually([&] {
    const Time before = std::chrono::steady_clock::now();
    sockets.send(sockets.run("127.0.0.1", 1, 1));
    std::this_thread::sleep_for(20ms);
    sockets.next(sockets.receiver);
    const Duration after = sockets.buffer.arrival(0) - before;
    sockets.receiver.receive(sockets.buffer);
    return after > -1ms && after < 10ms;
  }));
}

TEST(ArrivalClock, IgnoresStampsFromBeforeAStepOfTheWallClock) {
  for (const Duration step : {Duration(1h), Duration(-1h)}) {
    ArrivalClock clock;
    clock.compare(10h, Time(5s));
    clock.on_drained();
    clock.compare(10h + 1s, Time(6s));
    EXPECT_EQ(clock.arrival(10h + 900ms), Time(5900ms));
    EXPECT_EQ(clock.arrival(10h + 2s), Time(6s));

    clock.compare(10h + 2s + step, Time(7s));
    EXPECT_EQ(clock.arrival(10h + 1900ms), Time(7s));
    clock.on_drained();
    clock.compare(10h + 3s + step, Time(8s));
    EXPECT_EQ(clock.arrival(10h + 2900ms + step), Time(7900ms));
  }
}

}  // namespace
}  // namespace haul::net
