// The public interface: tokens, cancellation, lifetimes, closing and admission.
#include <openssl/ssl.h>

#include <asio/bind_cancellation_slot.hpp>
#include <asio/bind_executor.hpp>
#include <asio/co_spawn.hpp>
#include <asio/read_until.hpp>
#include <asio/ssl/stream.hpp>
#include <asio/strand.hpp>
#include <asio/use_awaitable.hpp>
#include <set>

#include "tests/net/support.hpp"

namespace haul::net {
namespace {

using asio::use_awaitable;
const std::error_code kAborted = asio::error::operation_aborted;

void say(Stream& stream, std::string_view text) {
  await(asio::async_write(stream, asio::buffer(text), use_future));
}

std::string hear(Stream& stream, std::size_t size) {
  std::string text(size, 0);
  await(asio::async_read(stream, asio::buffer(text), use_future));
  return text;
}

// With one stream open, which has nothing left to read.
struct Streams : ::testing::Test, Pair {
  Streams() {
    near = connect().client.open_stream();
    say(near, "!");
    far = await(server.async_accept_stream(use_future));
    hear(far, 1);
  }
  std::future<std::size_t> read(Stream& stream) {
    return stream.async_read_some(asio::buffer(room), use_future);
  }

  std::array<char, 16> room{};
  Stream near;
  Stream far;
};

asio::awaitable<void> echo_one_line(Listener listener) {
  Connection connection = co_await listener.async_accept(use_awaitable);
  Stream stream = co_await connection.async_accept_stream(use_awaitable);
  std::string line;
  const std::size_t size =
      co_await asio::async_read_until(stream, asio::dynamic_buffer(line), '\n', use_awaitable);
  co_await asio::async_write(stream, asio::buffer(line, size), use_awaitable);
}

asio::awaitable<std::string> ask(std::uint16_t port, std::string text) {
  const auto executor = co_await asio::this_coro::executor;
  const Options options = keyed();
  Connection connection = co_await async_connect(executor, "127.0.0.1", port, options, use_awaitable);
  Stream stream = connection.open_stream();
  co_await asio::async_write(stream, asio::buffer(text), use_awaitable);
  std::string answer;
  co_await asio::async_read_until(stream, asio::dynamic_buffer(answer), '\n', use_awaitable);
  co_return answer;
}

TEST(Asio, ReadUntilWorksInCoroutinesAndRunReturnsWhenAllIsClosed) {
  asio::io_context context;
  Listener listener(context.get_executor(), at("127.0.0.1"), keyed());
  const std::string line = std::string(100'000, 'a') + "\n";
  auto answer = asio::co_spawn(context, ask(listener.local_endpoint().port(), line + "more"), use_future);
  auto served = asio::co_spawn(context, echo_one_line(std::move(listener)), use_future);
  context.run_for(kPatience);
  ASSERT_TRUE(context.stopped());
  served.get();
  EXPECT_EQ(answer.get(), line);
}

TEST_F(Streams, CarryTls) {
  // An anonymous suite needs no certificate.
  asio::ssl::context tls(asio::ssl::context::tlsv12);
  ASSERT_EQ(SSL_CTX_set_cipher_list(tls.native_handle(), "AECDH-AES256-SHA:@SECLEVEL=0"), 1);
  asio::ssl::stream<Stream> caller(std::move(near), tls);
  asio::ssl::stream<Stream> callee(std::move(far), tls);
  auto greeted = callee.async_handshake(asio::ssl::stream_base::server, use_future);
  await(caller.async_handshake(asio::ssl::stream_base::client, use_future));
  await(std::move(greeted));

  const std::string sent = noise(1_MB);
  std::string received(sent.size(), 0);
  auto written = asio::async_write(caller, asio::buffer(sent), use_future);
  await(asio::async_read(callee, asio::buffer(received), use_future));
  await(std::move(written));
  EXPECT_TRUE(received == sent);
}

TEST_F(Streams, GatherAndScatter) {
  const std::array out{asio::buffer("ab", 2), asio::buffer("", 0), asio::buffer("cde", 3)};
  EXPECT_EQ(await(near.async_write_some(out, use_future)), 5);
  const std::array in{asio::buffer(&room[8], 3), asio::buffer(room.data(), 2)};
  await(asio::async_read(far, in, use_future));
  EXPECT_STREQ(&room[8], "abc");
  EXPECT_STREQ(room.data(), "de");
  EXPECT_EQ(await(far.async_read_some(asio::mutable_buffer(), use_future)), 0);
}

TEST_F(Streams, HandlerRunsOnItsOwnExecutorAndNeverInsideTheCall) {
  asio::io_context own;
  bool called = false;
  near.async_write_some(asio::buffer("x", 1), asio::bind_executor(own, [&](std::error_code, std::size_t) {
                          called = own.get_executor().running_in_this_thread();
                        }));
  EXPECT_FALSE(called);
  own.run_for(kPatience);
  EXPECT_TRUE(called);
}

TEST_F(Streams, CancellingOneReadLosesNothingAndSparesTheNext) {
  asio::cancellation_signal signal;
  auto first =
      far.async_read_some(asio::buffer(room), asio::bind_cancellation_slot(signal.slot(), use_future));
  auto second = read(far);
  asio::post(far.get_executor(), [&] { signal.emit(asio::cancellation_type::total); });
  EXPECT_EQ(error_of(std::move(first)), kAborted);
  say(near, "x");
  EXPECT_EQ(await(std::move(second)), 1);
}

TEST_F(Streams, HalfCloseLeavesTheOtherDirectionOpen) {
  near.finish();
  EXPECT_EQ(error_of(read(far)), asio::error::eof);
  EXPECT_EQ(error_of(near.async_write_some(asio::buffer("x", 1), use_future)), Error::kStreamClosed);
  say(far, "answer");
  EXPECT_EQ(hear(near, 6), "answer");
}

TEST_F(Streams, ResetAndCloseReachThePeer) {
  near.reset();
  EXPECT_EQ(error_of(read(far)), Error::kStreamReset);
  const std::string flood(64_MiB, 'x');
  auto written = asio::async_write(far, asio::buffer(flood), use_future);
  near.close();
  EXPECT_EQ(error_of(std::move(written)), Error::kStreamStopped);
  EXPECT_EQ(error_of(read(near)), Error::kStreamClosed);
}

TEST_F(Streams, OneThatNobodyReadsStallsNoOther) {
  const std::string flood = noise(32_MiB);
  auto written = asio::async_write(near, asio::buffer(flood), use_future);
  ASSERT_TRUE(eventually([&] { return client.statistics().waited_for_peer > 20ms; }));
  EXPECT_TRUE(carries_both_ways(4_MB));
  EXPECT_EQ(written.wait_for(0s), std::future_status::timeout);
  EXPECT_TRUE(hear(far, flood.size()) == flood);
  await(std::move(written));
}

TEST_F(Streams, DestroyingHandlesCancelsTheirOperations) {
  auto reading = read(near);
  auto accepting_stream = client.async_accept_stream(use_future);
  auto waiting = client.async_wait_closed(use_future);
  auto accepting = listener.async_accept(use_future);
  client = {};
  listener = {};
  EXPECT_EQ(error_of(std::move(accepting_stream)), kAborted);
  EXPECT_EQ(error_of(std::move(waiting)), kAborted);
  EXPECT_EQ(error_of(std::move(accepting)), kAborted);

  say(near, "the stream holds the connection open");
  near = {};
  EXPECT_EQ(error_of(std::move(reading)), kAborted);
  EXPECT_EQ(read_all(far), "the stream holds the connection open");
  EXPECT_EQ(error_of(server.async_wait_closed(use_future)), Error::kClosedByPeer);
}

TEST(Lifetimes, HandlesGoInAnyOrderWhileDataFlows) {
  const std::string data = noise(2_MB);
  std::string room(data.size(), 0);
  Random random(7);
  for (int round = 0; round < 30; ++round) {
    Pair pair;
    Stream out = pair.connect().client.open_stream();
    say(out, "!");
    Stream in = await(pair.server.async_accept_stream(use_future));
    auto writing = out.async_write_some(asio::buffer(data), use_future);
    auto reading = in.async_read_some(asio::buffer(room), use_future);
    auto closing = pair.client.async_close(use_future);
    auto accepting = pair.listener.async_accept(use_future);
    std::vector<std::function<void()>> ends{[&] { out = {}; }, [&] { in = {}; }, [&] { pair.client = {}; },
                                            [&] { pair.server = {}; }, [&] { pair.listener = {}; }};
    for (std::size_t i = 1; i < ends.size(); ++i) std::swap(ends[i], ends[random.below(i + 1)]);
    std::vector<std::jthread>(ends.begin(), ends.end()).clear();
    EXPECT_EQ(error_of(std::move(writing)), std::error_code());
    EXPECT_EQ(error_of(std::move(reading)), std::error_code());
    EXPECT_EQ(error_of(std::move(accepting)), kAborted);
    EXPECT_EQ(closing.wait_for(kPatience), std::future_status::ready);
  }
}

TEST(Lifetimes, DestroyingTheContextFreesHandlersThatOwnTheirStreams) {
  Loop far_loop;
  Listener listener(far_loop.executor(), at("127.0.0.1"), keyed());
  std::array<char, 1> room{};
  std::weak_ptr<Stream> watched;
  std::weak_ptr<Listener> watched_listener;
  {
    Loop loop;
    auto stream = std::make_shared<Stream>(await(dial(loop, listener.local_endpoint())).open_stream());
    stream->async_read_some(asio::buffer(room), [stream](std::error_code, std::size_t) { ADD_FAILURE(); });
    auto own = std::make_shared<Listener>(asio::make_strand(loop.executor()), at("127.0.0.1"), keyed());
    own->async_accept([own](std::error_code, Connection) { ADD_FAILURE(); });
    watched = stream;
    watched_listener = own;
  }
  EXPECT_TRUE(watched.expired());
  EXPECT_TRUE(watched_listener.expired());
}

TEST(Lifetimes, EmptyHandlesEndQuietlyAndThrowOtherwise) {
  Stream stream;
  Connection connection;
  Listener listener;
  stream.finish();
  connection.abort();
  listener.close();
  EXPECT_FALSE(stream.is_open() || connection.is_open() || listener.is_open());
  EXPECT_THROW(stream.get_executor(), std::system_error);
  EXPECT_THROW(connection.open_stream(), std::system_error);
  EXPECT_THROW(listener.local_endpoint(), std::system_error);
}

TEST_F(Streams, AfterCloseTheProcessMayExit) {
  const std::string data = noise(100_KB);
  say(near, data);
  await(client.async_close(use_future));
  client_loop.halt();
  EXPECT_EQ(error_of(server.async_wait_closed(use_future)), Error::kClosedByPeer);
  EXPECT_TRUE(read_all(far) == data);
  EXPECT_EQ(client.error(), Error::kClosed);
  EXPECT_EQ(client.statistics().bytes_acked, data.size() + 1);
}

TEST_F(Streams, AbortTellsThePeerBeforeItReturns) {
  auto reading = read(far);
  client_loop.halt();
  client.abort("disk full");
  EXPECT_EQ(error_of(std::move(reading)), Error::kAbortedByPeer);
  EXPECT_EQ(server.close_reason(), "disk full");
  EXPECT_EQ(error_of(server.async_close(use_future)), Error::kAbortedByPeer);
  EXPECT_FALSE(client.is_open() || server.is_open());
}

TEST(Closing, AConnectionWithoutHandlesGivesUpOnAPeerThatReadsNothing) {
  Options impatient = keyed();
  impatient.idle_timeout = 1s;
  Pair pair;
  Stream stream = pair.connect(impatient).client.open_stream();
  const std::string flood(32_MiB, 'x');
  auto written = asio::async_write(stream, asio::buffer(flood), use_future);
  ASSERT_TRUE(eventually([&] { return pair.client.statistics().waited_for_peer > 50ms; }));
  stream.close();
  EXPECT_NE(error_of(std::move(written)), std::error_code());
  pair.client = {};
  EXPECT_EQ(error_of(pair.server.async_wait_closed(use_future)), Error::kAbortedByPeer);
}

TEST(Admission, PublicKeysDecideWhoGetsIn) {
  const PrivateKey host = PrivateKey::generate();
  const PrivateKey known = PrivateKey::generate();
  Pair pair({.private_key = host, .admit = [&](const PublicKey& key) { return key == known.public_key(); }});
  const auto refusal = [&](const Options& options) {
    return error_of(dial(pair.client_loop, pair.listener.local_endpoint(), options));
  };
  EXPECT_EQ(refusal({.private_key = PrivateKey::generate(), .server_key = host.public_key()}),
            Error::kWrongKey);
  EXPECT_EQ(refusal({.private_key = known, .server_key = known.public_key()}), Error::kWrongKey);
  EXPECT_EQ(refusal(keyed()), Error::kWrongKey);

  pair.connect({.private_key = known, .server_key = host.public_key()});
  EXPECT_EQ(pair.server.peer_key(), known.public_key());
  EXPECT_EQ(pair.client.peer_key(), host.public_key());
  EXPECT_TRUE(pair.carries_both_ways(100_KB));
}

TEST(Admission, AFullListenerSaysSoUntilThereIsRoom) {
  Options options = keyed();
  options.max_connections = 1;
  Pair pair(options);
  pair.connect();
  EXPECT_EQ(error_of(dial(pair.client_loop, pair.listener.local_endpoint())), Error::kBusy);
  pair.client.abort();
  EXPECT_TRUE(eventually([&] { return !error_of(dial(pair.client_loop, pair.listener.local_endpoint())); }));
}

TEST(Admission, RefusesCallersWhile1024WaitToBeAccepted) {
  Pair pair;
  const auto call = [&] { return dial(pair.client_loop, pair.listener.local_endpoint()); };
  // A connection that has ended keeps its place, but needs no descriptor here.
  for (int i = 0; i < 1024; ++i) await(call()).abort();
  EXPECT_TRUE(eventually([&] { return error_of(call()) == Error::kBusy; }));
  EXPECT_EQ(error_of(call()), Error::kBusy);
  await(pair.listener.async_accept(use_future));
  EXPECT_FALSE(error_of(call()));
}

TEST(Admission, BadOptionsAndTakenPortsThrow) {
  Pair pair;
  const std::array executors{pair.server_loop.executor(), pair.client_loop.executor()};
  EXPECT_THROW(dial(pair.client_loop, pair.listener.local_endpoint(), {}), std::invalid_argument);
  EXPECT_THROW(Listener(executors, at("127.0.0.1"), {}), std::invalid_argument);
  EXPECT_THROW(Listener(std::span(executors).first(0), at("127.0.0.1"), keyed()), std::invalid_argument);
  EXPECT_THROW(Listener(executors[0], pair.listener.local_endpoint(), keyed()), std::system_error);
  const Listener spread(executors, at("127.0.0.1"), keyed());
  EXPECT_THROW(Listener(executors, spread.local_endpoint(), keyed()), std::system_error);
}

TEST(Connecting, CanBeCancelled) {
  Loop loop;
  const UdpSocket deaf(loop.executor(), at("127.0.0.1"));
  asio::cancellation_signal signal;
  auto connecting = async_connect(loop.executor(), "127.0.0.1", deaf.local_address().port, keyed(),
                                  asio::bind_cancellation_slot(signal.slot(), use_future));
  asio::post(loop.executor(), [&] { signal.emit(asio::cancellation_type::terminal); });
  EXPECT_EQ(error_of(std::move(connecting)), kAborted);
}

TEST(Listening, SpreadsConnectionsOverExecutorsAndKeepsThemAfterClosing) {
  std::array<Loop, 3> loops;
  const std::array executors{loops[0].executor(), loops[1].executor(), loops[2].executor()};
  Listener listener(executors, at("127.0.0.1"), keyed());
  const udp::endpoint address = listener.local_endpoint();
  std::vector<std::pair<Connection, Connection>> pairs;
  std::set<std::ptrdiff_t> used;
  while (used.size() < executors.size() && pairs.size() < 100) {
    Connection client = await(dial(loops[0], address));
    pairs.emplace_back(std::move(client), await(listener.async_accept(use_future)));
    used.insert(std::ranges::find(executors, pairs.back().second.get_executor()) - executors.begin());
  }
  EXPECT_EQ(used, (std::set<std::ptrdiff_t>{0, 1, 2}));

  listener.close();
  for (auto& [client, server] : pairs) {
    EXPECT_TRUE(carries(client, server, 200_KB));
    await(server.async_close(use_future));
  }
  udp::socket successor(executors[0], udp::v4());
  EXPECT_TRUE(
      eventually([&] { return ::bind(successor.native_handle(), address.data(), address.size()) == 0; }));
}

}  // namespace
}  // namespace haul::net
