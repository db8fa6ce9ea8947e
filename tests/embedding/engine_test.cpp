// Engines joined in virtual time, through the public interface alone.
#include "haul/engine.hpp"

#include <gtest/gtest.h>
#include <netinet/in.h>

#include <algorithm>
#include <map>
#include <random>
#include <set>

namespace haul {
namespace {

using namespace std::chrono_literals;
using Kind = Engine::Event::Kind;

sockaddr_storage port_address(std::uint16_t port) {
  sockaddr_storage address{};
  reinterpret_cast<sockaddr_in&>(address) = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  return address;
}

std::uint16_t port_of(const sockaddr_storage& address) {
  return ntohs(reinterpret_cast<const sockaddr_in&>(address).sin_port);
}

// An engine whose application writes out what is queued for each stream, and keeps what it reads.
struct Node {
  void react(const Engine::Event& event) {
    ++events[event.kind];
    if (event.kind == Kind::kConnected) connections.push_back(event.connection);
    if (event.kind == Kind::kWritable) write(event.stream);
    if (event.kind == Kind::kStreamOpened || event.kind == Kind::kReadable) read(event.stream);
  }

  void write(Engine::StreamId stream) {
    std::string& rest = unsent[stream];
    rest.erase(0, engine.write(stream, std::as_bytes(std::span(rest))).bytes);
    if (rest.empty()) engine.finish(stream);
  }

  void read(Engine::StreamId stream) {
    std::array<char, 8192> buffer;
    Engine::Result result;
    while ((result = engine.read(stream, std::as_writable_bytes(std::span(buffer)))).bytes > 0) {
      received[stream].append(buffer.data(), result.bytes);
    }
    if (!result.end) return;
    whole.push_back(std::move(received[stream]));
    engine.close(stream);
  }

  void send(Engine::ConnectionId connection, std::string text) {
    const Engine::StreamId stream = engine.open_stream(connection);
    unsent[stream] = std::move(text);
    write(stream);
  }

  Engine engine;
  std::map<Kind, int> events;
  std::vector<Engine::ConnectionId> connections;
  std::map<Engine::StreamId, std::string> unsent;
  std::map<Engine::StreamId, std::string> received;
  std::vector<std::string> whole;
};

class Engines : public testing::Test {
 protected:
  static constexpr Duration kDelay = 10ms;

  Engine::ConnectionId call(std::uint16_t from, std::uint16_t to) {
    return nodes[from].engine.connect(now, port_address(to), options);
  }

  // A node is driven only when its deadline has come, so one that lies too late shows as a hang.
  void run_for(Duration span) {
    const Time end = now + span;
    for (int steps = 0; now < end; ++steps) {
      ASSERT_LT(steps, 1'000'000) << "a deadline does not move";
      for (; !flying_.empty() && flying_.begin()->first <= now; flying_.erase(flying_.begin())) {
        Flight& flight = flying_.begin()->second;
        nodes[flight.to].engine.receive(now, {flight.bytes, flight.segment_size, port_address(flight.from)});
      }
      Time next = end;
      for (auto& [port, node] : nodes) {
        if (node.engine.deadline() <= now) drive(port, node);
        next = std::min(next, node.engine.deadline());
      }
      now = std::max(now, flying_.empty() ? next : std::min(next, flying_.begin()->first));
    }
  }

  Options options{.shared_key = SharedKey::generate(), .max_packet_size = 1500};
  std::map<std::uint16_t, Node> nodes;
  Time now{1h};
  double loss = 0;

 private:
  struct Flight {
    std::uint16_t from = 0;
    std::uint16_t to = 0;
    std::vector<std::byte> bytes;
    std::size_t segment_size = 0;
  };

  void drive(std::uint16_t port, Node& node) {
    while (const auto event = node.engine.poll_event()) node.react(*event);
    std::array<std::byte, 6000> buffer;
    while (const auto out = node.engine.transmit(now, buffer, 4)) {
      if (std::bernoulli_distribution(loss)(random_)) continue;
      const std::uint16_t to = port_of(out->remote);
      flying_.emplace(now + kDelay,
                      Flight{port, to, {out->bytes.begin(), out->bytes.end()}, out->segment_size});
    }
  }

  std::multimap<Time, Flight> flying_;
  std::mt19937 random_{1};
};

TEST_F(Engines, ServeSeveralClientsUnderLoss) {
  loss = 0.05;
  nodes[1].engine.listen(options);
  std::vector<std::string> texts;
  std::vector<std::pair<std::uint16_t, Engine::ConnectionId>> calls;
  for (const std::uint16_t client : {2, 2, 3}) {
    std::string& text = texts.emplace_back();
    while (text.size() < 600'000) text += std::to_string(text.size() * 10 + texts.size());
    calls.emplace_back(client, call(client, 1));
    nodes[client].send(calls.back().second, text);
  }
  run_for(30s);
  EXPECT_TRUE(std::ranges::is_permutation(nodes[1].whole, texts));

  for (const auto& [client, connection] : calls) nodes[client].engine.close(connection);
  run_for(30s);
  EXPECT_EQ(nodes[1].events[Kind::kClosed], 3);
  for (const auto& [client, connection] : calls) {
    EXPECT_EQ(nodes[client].engine.error(connection), Error::kClosed);
    EXPECT_TRUE(nodes[client].engine.delivered_all(connection));
    EXPECT_GT(nodes[client].engine.statistics(now, connection).packets_lost, 0);
  }
}

TEST_F(Engines, ListenAndCallOnOneSocket) {
  nodes[1].engine.listen(options);
  nodes[2].engine.listen(options);
  nodes[1].send(call(1, 2), "from one");
  nodes[2].send(call(2, 1), "from two");
  run_for(1s);
  EXPECT_EQ(nodes[1].whole, std::vector<std::string>{"from two"});
  EXPECT_EQ(nodes[2].whole, std::vector<std::string>{"from one"});
}

TEST_F(Engines, TellWhoCalledAndWhyAHandshakeFailed) {
  const PrivateKey server = PrivateKey::generate();
  const PrivateKey known = PrivateKey::generate();
  nodes[1].engine.listen({.private_key = server,
                          .admit = [&](const PublicKey& key) { return key == known.public_key(); },
                          .max_packet_size = 1500});
  options = {.private_key = known, .server_key = server.public_key(), .max_packet_size = 1500};
  call(2, 1);
  const auto unanswered = call(2, 9);
  options.private_key = PrivateKey::generate();
  const auto stranger = call(2, 1);
  run_for(11s);
  ASSERT_EQ(nodes[1].connections.size(), 1);
  EXPECT_EQ(nodes[1].engine.peer_key(nodes[1].connections[0]), known.public_key());
  EXPECT_EQ(port_of(nodes[1].engine.remote_address(nodes[1].connections[0])), 2);
  EXPECT_EQ(nodes[2].events[Kind::kClosed], 2);
  EXPECT_EQ(nodes[2].engine.error(stranger), Error::kWrongKey);
  EXPECT_EQ(nodes[2].engine.error(unanswered), Error::kNoAnswer);
}

TEST_F(Engines, ReleasingAbortsMakesRoomAndLeavesNoTimer) {
  options.max_connections = 1;
  nodes[1].engine.listen(options);
  const auto first = call(2, 1);
  run_for(1s);
  const auto refused = call(3, 1);
  run_for(2s);
  EXPECT_EQ(nodes[3].engine.error(refused), Error::kBusy);

  nodes[1].engine.release(nodes[1].connections[0]);
  EXPECT_THROW(nodes[1].engine.open_stream(nodes[1].connections[0]), std::out_of_range);
  run_for(2s);
  EXPECT_EQ(nodes[2].engine.error(first), Error::kAbortedByPeer);
  EXPECT_EQ(nodes[1].events[Kind::kClosed], 0);
  EXPECT_EQ(nodes[1].engine.deadline(), Time::max());

  call(3, 1);
  run_for(1s);
  EXPECT_EQ(nodes[1].connections.size(), 2);
}

TEST_F(Engines, GiveTheLastPlaceToOneOfTwoThatShakeHandsAtOnce) {
  options.max_connections = 1;
  nodes[1].engine.listen(options);
  const auto first = call(2, 1);
  const auto second = call(3, 1);
  run_for(1s);
  EXPECT_EQ(nodes[1].connections.size(), 1U);
  EXPECT_FALSE(nodes[2].engine.error(first));
  EXPECT_EQ(nodes[3].engine.close_reason(second), "the listener is full");
}

TEST_F(Engines, TakeAControllerAndACapPerConnection) {
  nodes[1].engine.listen(options);
  const auto connection = call(2, 1);
  nodes[2].engine.set_controller(now, connection, controller("reno"));
  nodes[2].engine.set_max_rate(connection, Rate::from_bps(1e6));
  nodes[2].send(connection, std::string(1'000'000, 'x'));
  run_for(2s);
  const Statistics statistics = nodes[2].engine.statistics(now, connection);
  EXPECT_EQ(statistics.controller, "reno");
  EXPECT_NEAR(static_cast<double>(statistics.bytes_acked), 235'000, 20'000);
}

TEST_F(Engines, TellControllersTheWallClockAtBothEnds) {
  struct Witness : Controller {
    explicit Witness(std::vector<Duration>& seen) : offsets(seen) {}
    std::string name() const override { return "witness"; }
    void on_start(const StartEvent& start) override {
      offsets.push_back(start.wall_clock - start.now.time_since_epoch());
    }
    void on_ack(const AckEvent& /*ack*/) override {}
    Control control() const override { return {}; }
    std::vector<Duration>& offsets;
  };
  std::vector<Duration> offsets;
  options.controller = [&] { return std::make_unique<Witness>(offsets); };
  nodes[1].engine.listen(options);
  nodes[1].engine.set_wall_clock_offset(100h);
  nodes[2].engine.set_wall_clock_offset(200h);
  call(2, 1);
  run_for(1s);
  EXPECT_EQ(std::set(offsets.begin(), offsets.end()), (std::set<Duration>{100h, 200h}));
}

TEST_F(Engines, RejectMisuseAndIgnoreGarbage) {
  Engine& engine = nodes[1].engine;
  EXPECT_THROW(engine.listen({}), std::invalid_argument);
  EXPECT_THROW(engine.connect(now, {}, options), std::invalid_argument);
  EXPECT_THROW(engine.open_stream(Engine::ConnectionId{7}), std::out_of_range);
  engine.listen(options);
  std::array<std::byte, 1499> bytes{};
  EXPECT_THROW(engine.transmit(now, bytes), std::invalid_argument);
  for (const std::size_t size : {0, 1, 10, 1499}) {
    engine.receive(now, {std::span(bytes).first(size), size / 3, port_address(2)});
  }
  EXPECT_EQ(engine.deadline(), Time::max());
}

}  // namespace
}  // namespace haul
