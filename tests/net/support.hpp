// Real sockets on loopback, driven from the test's thread through futures.
#pragma once

#include <gtest/gtest.h>

#include <asio/io_context.hpp>
#include <asio/read.hpp>
#include <asio/use_future.hpp>
#include <asio/write.hpp>
#include <functional>
#include <thread>

#include "base/random.hpp"
#include "haul/haul.hpp"
#include "net/udp_socket.hpp"

namespace haul::net {

using asio::use_future;
using asio::ip::udp;

// Only a hang should reach this, even under a sanitizer on a busy machine.
constexpr Duration kPatience = 90s;

inline udp::endpoint at(const char* address, std::uint16_t port = 0) {
  return {asio::ip::make_address(address), port};
}

template <typename Future>
void wait_for(const Future& future) {
  if (future.wait_for(kPatience) != std::future_status::ready) throw std::runtime_error("an operation hangs");
}

template <typename T>
T await(std::future<T> future) {
  wait_for(future);
  return future.get();
}

// A shared future keeps the exception while it is read. ThreadSanitizer cannot see the exception's own count.
template <typename T>
std::error_code error_of(const std::shared_future<T>& future) {
  wait_for(future);
  try {
    future.get();
    return {};
  } catch (const std::system_error& failure) {
    return failure.code();
  }
}

template <typename T>
std::error_code error_of(std::future<T> future) {
  return error_of(future.share());
}

inline bool eventually(const std::function<bool()>& condition) {
  const auto limit = std::chrono::steady_clock::now() + kPatience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > limit) return false;
    std::this_thread::sleep_for(2ms);
  }
  return true;
}

inline std::string noise(std::size_t size, std::uint64_t seed = 1) {
  Random random(seed);
  std::vector<std::uint64_t> words(size / 8 + 1);
  for (std::uint64_t& word : words) word = random.next();
  return {reinterpret_cast<const char*>(words.data()), size};
}

// An io_context that runs on threads of its own.
class Loop {
 public:
  explicit Loop(int threads = 1) {
    for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { context_.run(); });
  }
  ~Loop() { halt(); }

  asio::any_io_executor executor() { return context_.get_executor(); }
  void halt() {
    context_.stop();
    threads_.clear();
  }

 private:
  asio::io_context context_;
  asio::executor_work_guard<asio::io_context::executor_type> work_{context_.get_executor()};
  std::vector<std::jthread> threads_;
};

inline Options keyed() {
  return {.shared_key = SharedKey{{1, 2, 3}}, .connect_timeout = kPatience, .idle_timeout = kPatience};
}

inline std::future<Connection> dial(Loop& loop, const udp::endpoint& to, const Options& options = keyed()) {
  return async_connect(loop.executor(), to.address().to_string(), to.port(), options, use_future);
}

// Up to the stream's end, which must be an orderly one.
inline std::string read_all(Stream& stream) {
  std::string all;
  std::string part(256_KiB, 0);
  for (;;) {
    const auto read = stream.async_read_some(asio::buffer(part), use_future).share();
    if (const std::error_code error = error_of(read)) {
      EXPECT_EQ(error, asio::error::eof) << error.message();
      return all;
    }
    all.append(part, 0, read.get());
  }
}

// Whether a new stream carries `size` bytes unchanged. `midway` runs when half of them are written.
inline bool carries(
    Connection& from, Connection& to, std::size_t size, const std::function<void()>& midway = [] {}) {
  const std::string data = noise(size, size);
  auto writer = std::async(std::launch::async, [&] {
    Stream out = from.open_stream();
    await(asio::async_write(out, asio::buffer(data, size / 2), use_future));
    midway();
    await(asio::async_write(out, asio::buffer(data) + size / 2, use_future));
  });
  Stream in = await(to.async_accept_stream(use_future));
  const bool intact = read_all(in) == data;
  writer.get();
  return intact;
}

// A listener and a client that has reached it, each on a loop of its own.
struct Pair {
  explicit Pair(const Options& options = keyed(), const udp::endpoint& local = at("127.0.0.1"))
      : listener(server_loop.executor(), local, options) {}

  Pair& connect(const udp::endpoint& to, const Options& options = keyed()) {
    client = await(dial(client_loop, to, options));
    server = await(listener.async_accept(use_future));
    return *this;
  }
  Pair& connect(const Options& options = keyed()) { return connect(listener.local_endpoint(), options); }
  std::uint16_t port() const { return listener.local_endpoint().port(); }
  bool carries_both_ways(std::size_t size) {
    return carries(client, server, size) && carries(server, client, size);
  }

  Loop server_loop{2};
  Loop client_loop;
  Listener listener;
  Connection client;
  Connection server;
};

// Puts the real system calls back when it goes. It must outlive every thread that uses a socket.
struct Hooks {
  ~Hooks() { system_calls() = {}; }
  SystemCalls* operator->() const { return &system_calls(); }
};

inline int fail_with(int error) {
  errno = error;
  return -1;
}

}  // namespace haul::net
