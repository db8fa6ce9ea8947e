// Faults in which the kernel or the sockets matter.
#include <malloc.h>
#include <netinet/udp.h>
#include <sched.h>
#include <sys/mount.h>

#include <atomic>
#include <deque>
#include <fstream>

#include "tests/net/support.hpp"
#include "wire/header.hpp"

// The sanitizers have an allocator of their own.
extern "C" [[gnu::weak]] std::size_t sanitizer_heap_in_use() __asm__(
    "__sanitizer_get_current_allocated_bytes");

namespace haul::net {
namespace {

std::int64_t heap_in_use() {
  if (sanitizer_heap_in_use != nullptr) return sanitizer_heap_in_use();
  return mallinfo2().uordblks + mallinfo2().hblkhd;
}

// For the hooks, which cannot capture.
std::atomic<int> calls;
std::atomic<int> faults;
std::atomic<int> error_to_inject;
std::atomic<int> healthy_calls;

struct Faults : ::testing::Test {
  Faults() { calls = faults = healthy_calls = 0; }
  static int inject() {
    ++faults;
    return fail_with(error_to_inject);
  }
  Hooks hooks;
};

bool uses_gso(const mmsghdr& message) {
  const cmsghdr* first = CMSG_FIRSTHDR(&message.msg_hdr);
  return first != nullptr && first->cmsg_level == SOL_UDP && first->cmsg_type == UDP_SEGMENT;
}

TEST_F(Faults, GoesOnWithoutGsoWhenItFailsAtFirstOrLater) {
  hooks->send_many = [](int socket, mmsghdr* messages, unsigned /*count*/, int flags) {
    if (uses_gso(*messages) && ++calls > healthy_calls) return inject();
    return ::sendmmsg(socket, messages, 1, flags);
  };
  for (const auto& [error, healthy] : {std::pair{EIO, 0}, {EINVAL, 0}, {EIO, 10}, {EINVAL, 10}}) {
    calls = faults = 0;
    error_to_inject = error;
    healthy_calls = healthy;
    EXPECT_TRUE(Pair().connect().carries_both_ways(2_MB));
    EXPECT_EQ(faults, 2) << "each socket should try just once more";
  }
}

TEST_F(Faults, PassingErrorsAreNotFatal) {
  hooks->send_many = [](int socket, mmsghdr* messages, unsigned count, int flags) {
    thread_local Random random(1);
    return random.chance(0.1) ? inject() : ::sendmmsg(socket, messages, count, flags);
  };
  hooks->receive_many = [](int socket, mmsghdr* messages, unsigned count, int flags, timespec* timeout) {
    thread_local Random random(2);
    return random.chance(0.1) ? inject() : ::recvmmsg(socket, messages, count, flags, timeout);
  };
  for (const int error : {EMSGSIZE, ENOBUFS, EAGAIN, EINTR, ECONNREFUSED, EHOSTUNREACH, EPERM}) {
    faults = 0;
    error_to_inject = error;
    EXPECT_TRUE(Pair().connect().carries_both_ways(1_MB)) << error;
    EXPECT_GT(faults, 0);
  }
}

TEST_F(Faults, WorksWithoutTheBatchCalls) {
  error_to_inject = ENOSYS;
  hooks->send_many = [](int, mmsghdr*, unsigned, int) { return inject(); };
  hooks->receive_many = [](int, mmsghdr*, unsigned, int, timespec*) { return inject(); };
  EXPECT_TRUE(Pair().connect().carries_both_ways(2_MB));
  EXPECT_EQ(faults, 2);
}

TEST_F(Faults, BuffersSmallerThanAnnouncedAreEnough) {
  hooks->receive_many = [](int socket, mmsghdr* messages, unsigned count, int flags, timespec* timeout) {
    const int size = 208_KiB;
    for (const int name : {SO_RCVBUF, SO_SNDBUF}) ::setsockopt(socket, SOL_SOCKET, name, &size, sizeof(size));
    return ::recvmmsg(socket, messages, count, flags, timeout);
  };
  EXPECT_TRUE(Pair().connect().carries_both_ways(16_MB));
}

// Each turn of an endpoint asks its socket once, or more often if much has come.
int count_turns(int socket, mmsghdr* messages, unsigned count, int flags, timespec* timeout) {
  ++calls;
  return ::recvmmsg(socket, messages, count, flags, timeout);
}

TEST_F(Faults, PacingDoesNotSpinAndIdleConnectionsSleep) {
  hooks->receive_many = count_turns;
  Options slow = keyed();
  slow.max_rate = 20_Mbit;
  slow.max_packet_size = 1500;
  Pair pair(slow);
  EXPECT_TRUE(carries(pair.connect(slow).client, pair.server, 1_MB));
  EXPECT_LT(calls, 8 * pair.client.statistics().packets_sent);

  EXPECT_TRUE(eventually([] {
    const int before = calls;
    std::this_thread::sleep_for(500ms);
    return calls == before;
  }));
}

// Forwards between one client and a listener, from a socket that it can replace.
class Nat {
 public:
  explicit Nat(const udp::endpoint& listener) : listener_(to_address(listener)) {
    rebind("127.0.0.1");
    forward(inside_, [this](const Datagrams& run) {
      client_ = run.route.remote;
      std::call_once(once_, [&] { first_packet.set_value({run[0].begin(), run[0].end()}); });
      send(*outside_, run, listener_);
    });
  }
  ~Nat() { loop_.halt(); }

  udp::endpoint address() const { return to_endpoint(inside_->local_address()); }
  udp::endpoint rebind(const char* address) {
    const auto socket = std::make_shared<UdpSocket>(loop_.executor(), at(address));
    await(asio::post(loop_.executor(), use_future([&] {
                       if (outside_) outside_->close();
                       outside_ = socket;
                       forward(socket, [this](const Datagrams& run) { send(*inside_, run, client_); });
                     })));
    return to_endpoint(socket->local_address());
  }

  std::promise<std::vector<std::uint8_t>> first_packet;

 private:
  static void send(UdpSocket& socket, Datagrams run, const Address& to) {
    run.route = {.remote = to};
    socket.send({&run, 1});
  }
  void forward(const std::shared_ptr<UdpSocket>& from, const std::function<void(const Datagrams&)>& pass) {
    from->async_wait_readable([=, this](std::error_code error) {
      if (error) return;
      for (const Datagrams& run : from->receive(buffer_)) pass(run);
      forward(from, pass);
    });
  }

  Loop loop_;
  ReceiveBuffer buffer_;
  std::once_flag once_;
  const Address listener_;
  Address client_;
  std::shared_ptr<UdpSocket> inside_ = std::make_shared<UdpSocket>(loop_.executor(), at("127.0.0.1"));
  std::shared_ptr<UdpSocket> outside_;
};

TEST(Network, SurvivesANatThatChangesPortOrAddress) {
  Pair pair;
  const std::array executors{pair.server_loop.executor(), pair.client_loop.executor()};
  pair.listener = Listener(executors, at("127.0.0.1"), keyed());
  Nat nat(pair.listener.local_endpoint());
  pair.connect(nat.address());
  for (const char* address : {"127.0.0.1", "127.0.0.2", "127.0.0.3"}) {
    udp::endpoint outside;
    EXPECT_TRUE(carries(pair.client, pair.server, 4_MB, [&] { outside = nat.rebind(address); }));
    EXPECT_TRUE(eventually([&] { return pair.server.remote_endpoint() == outside; }));
  }
}

TEST(Network, AWildcardListenerAnswersFromTheAddressThatWasCalled) {
  for (const char* wildcard : {"0.0.0.0", "::"}) {
    Pair pair(keyed(), at(wildcard));
    const udp::endpoint called = at("127.0.0.9", pair.port());
    EXPECT_TRUE(pair.connect(called).carries_both_ways(200_KB));
    EXPECT_EQ(pair.client.remote_endpoint(), called);
    EXPECT_EQ(pair.server.local_endpoint(), called);
    EXPECT_EQ(pair.server.remote_endpoint(), pair.client.local_endpoint());
  }
}

TEST(Network, ADeadPeerTimesOutAndTheListenerServesTheNextClient) {
  Options impatient = keyed();
  impatient.idle_timeout = 1s;
  Pair pair(impatient);
  Loop doomed;
  const Connection dead = await(dial(doomed, pair.listener.local_endpoint()));
  Connection bereft = await(pair.listener.async_accept(use_future));
  doomed.halt();
  EXPECT_EQ(error_of(bereft.async_accept_stream(use_future)), Error::kTimedOut);
  EXPECT_EQ(error_of(bereft.async_close(use_future)), Error::kTimedOut);
  EXPECT_TRUE(pair.connect().carries_both_ways(100_KB));
}

TEST(Network, ClientsThatShakeHandsTogetherDoNotPassTheListenersLimit) {
  Options options = keyed();
  options.max_connections = 2;
  Pair pair(options);
  std::array<std::shared_future<Connection>, 8> clients;
  const auto dial_all = [&] {
    for (auto& client : clients) client = dial(pair.client_loop, pair.listener.local_endpoint());
  };
  await(asio::post(pair.client_loop.executor(), use_future(dial_all)));
  const auto is_in = [](const auto& client) { return !error_of(client) && client.get().is_open(); };
  EXPECT_TRUE(eventually([&] { return std::ranges::count_if(clients, is_in) == 2; }));
  for (const auto& client : clients) {
    if (is_in(client)) continue;
    EXPECT_TRUE(error_of(client) == Error::kBusy || client.get().close_reason() == "the listener is full");
  }
}

TEST(Network, AClosedPortGivesNoAnswerDespiteIcmp) {
  Loop loop;
  // The socket keeps the port from others, but takes nothing from the client: the kernel answers with ICMP.
  udp::socket closed(loop.executor(), at("127.0.0.1"));
  closed.connect(closed.local_endpoint());
  Options impatient = keyed();
  impatient.connect_timeout = 400ms;
  EXPECT_EQ(error_of(dial(loop, closed.local_endpoint(), impatient)), Error::kNoAnswer);
}

// Rubbish, rubbish behind a valid header, and a real first packet both as it was and with a byte changed.
void flood(UdpSocket& socket, const udp::endpoint& target, const std::vector<std::uint8_t>& hello,
           Random& random) {
  for (int i = 0; i < 100; ++i) {
    std::vector<std::uint8_t> bytes = hello;
    if (i % 4 == 1) bytes[random.below(bytes.size())] ^= 1 + random.below(255);
    if (i % 4 >= 2) {
      const std::string rubbish = noise(random.below(1400), random.next());
      bytes.assign(rubbish.begin(), rubbish.end());
    }
    if (i % 4 == 3) bytes.insert(bytes.begin(), {wire::kVersionByte, 0});
    Datagrams datagram{bytes, bytes.size(), {.remote = to_address(target)}};
    socket.send({&datagram, 1});
  }
  std::this_thread::sleep_for(1ms);
}

TEST(Network, AFloodStopsNoTransferKeepsNoClientOutAndTakesNoMemory) {
  Pair pair;
  Nat tap(pair.listener.local_endpoint());
  pair.connect(tap.address());
  const auto hello = await(tap.first_packet.get_future());
  ASSERT_TRUE(carries(pair.client, pair.server, 8_MB));

  std::deque<UdpSocket> mocks;
  for (int i = 0; i < 32; ++i) mocks.emplace_back(pair.client_loop.executor(), at("127.0.0.1"));
  std::atomic<int> rounds = 0;
  const std::int64_t before = heap_in_use();
  const std::jthread flooder([&, target = pair.listener.local_endpoint()](const std::stop_token& stop) {
    Random random(9);
    for (; !stop.stop_requested(); ++rounds) flood(mocks[rounds % mocks.size()], target, hello, random);
  });
  ASSERT_TRUE(eventually([&] { return rounds >= 500; }));
  EXPECT_LT(heap_in_use() - before, static_cast<std::int64_t>(2_MB)) << "after 50,000 packets";

  Connection newcomer;
  EXPECT_TRUE(carries(pair.client, pair.server, 8_MB,
                      [&] { newcomer = await(dial(pair.client_loop, pair.listener.local_endpoint())); }));
  Connection accepted = await(pair.listener.async_accept(use_future));
  EXPECT_EQ(accepted.remote_endpoint(), newcomer.local_endpoint()) << "a replay must not be accepted";
  EXPECT_TRUE(carries(newcomer, accepted, 100_KB));
}

TEST(Network, AnIdleConnectionTakesLessThan64KiB) {
  constexpr std::int64_t kCount = 50;
  Pair pair;
  ASSERT_TRUE(pair.connect().carries_both_ways(1_MB));
  std::vector<Connection> ends;
  const std::int64_t before = heap_in_use();
  for (int i = 0; i < kCount; ++i) {
    ASSERT_TRUE(carries(pair.connect().client, pair.server, 500_KB));
    ends.push_back(std::move(pair.client));
    ends.push_back(std::move(pair.server));
  }
  EXPECT_TRUE(eventually(
      [&] { return (heap_in_use() - before) / (2 * kCount) < static_cast<std::int64_t>(64_KiB); }));
}

void shell(const std::string& command) {
  ASSERT_EQ(std::system(command.c_str()), 0) << command;  // NOLINT(bugprone-command-processor)
}

// Runs `test` on a thread with a network and mounts of its own, which the threads that it starts share.
void in_own_network(const std::function<void()>& test) {
  bool allowed = false;
  std::jthread([&] {
    allowed = ::unshare(CLONE_NEWNET | CLONE_NEWNS) == 0 &&
              ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0;
    if (!allowed) return;
    shell("ip link set lo up");
    EXPECT_NO_THROW(test());
  }).join();
  if (!allowed) GTEST_SKIP() << "namespaces need root";
}

TEST(Namespace, FindsTheMtuInBothFamiliesAndMakesNoFragments) {
  in_own_network([] {
    for (const std::uint32_t mtu : {1400, 9000}) {
      shell("ip link set lo mtu " + std::to_string(mtu));
      for (const char* address : {"127.0.0.1", "::1"}) {
        Pair pair(keyed(), at("::"));
        pair.connect(at(address, pair.port()));
        EXPECT_TRUE(eventually(
            [&] { return !pair.carries_both_ways(1_MB) || pair.client.statistics().packet_size_settled; }));
        EXPECT_LE(pair.client.statistics().packet_size, mtu) << address;
        EXPECT_GT(pair.client.statistics().packet_size, mtu * 0.97) << address;
      }
    }
    shell("test $(nstat -asz IpFragCreates Ip6FragCreates | grep -c 'Creates  *0 ') = 2");
  });
}

TEST(Namespace, SurvivesAnMtuThatShrinksInMidTransfer) {
  in_own_network([] {
    Pair pair;
    EXPECT_TRUE(carries(pair.connect().client, pair.server, 16_MB, [&] {
      EXPECT_TRUE(eventually([&] { return pair.client.statistics().packet_size > 1300; }));
      shell("ip link set lo mtu 1300");
    }));
    EXPECT_LE(pair.client.statistics().packet_size, 1300);
  });
}

TEST(Namespace, ReachesAScopedLinkLocalAddress) {
  in_own_network([] {
    shell("ip address add fe80::7/64 dev lo nodad");
    Pair pair(keyed(), at("::"));
    pair.client =
        await(async_connect(pair.client_loop.executor(), "fe80::7%lo", pair.port(), keyed(), use_future));
    pair.server = await(pair.listener.async_accept(use_future));
    EXPECT_TRUE(pair.carries_both_ways(1_MB));
    EXPECT_EQ(pair.server.local_endpoint(), at("fe80::7%lo", pair.port()));
  });
}

TEST(Namespace, ReachesANameWhicheverFamilyIsDead) {
  in_own_network([] {
    const std::string hosts = ::testing::TempDir() + "haul-hosts-" + std::to_string(::getpid());
    std::ofstream(hosts) << "::1 both.test\n127.0.0.1 both.test\n";
    ASSERT_EQ(::mount(hosts.c_str(), "/etc/hosts", nullptr, MS_BIND, nullptr), 0);
    ::unlink(hosts.c_str());
    for (const char* alive : {"127.0.0.1", "::1"}) {
      Pair pair(keyed(), at(alive));
      const auto executor = pair.client_loop.executor();
      const Connection client = await(async_connect(executor, "both.test", pair.port(), keyed(), use_future));
      EXPECT_EQ(client.remote_endpoint(), pair.listener.local_endpoint());
    }
  });
}

TEST(Namespace, NoRouteAndNoSuchNameAreToldAtOnce) {
  in_own_network([] {
    Loop loop;
    EXPECT_EQ(error_of(dial(loop, at("192.0.2.1", 7400))).value(), ENETUNREACH);
    EXPECT_EQ(error_of(async_connect(loop.executor(), "none.invalid", 7400, keyed(), use_future)).category(),
              asio::error::get_netdb_category());
  });
}

}  // namespace
}  // namespace haul::net
