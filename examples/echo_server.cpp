// Sends back whatever comes, on any number of connections and streams.
//   HAUL_KEY=... echo_server ADDRESS PORT
#include <array>
#include <asio/co_spawn.hpp>
#include <asio/detached.hpp>
#include <asio/io_context.hpp>
#include <asio/use_awaitable.hpp>
#include <asio/write.hpp>
#include <haul/haul.hpp>
#include <iostream>

using asio::awaitable;
using asio::co_spawn;
using asio::detached;
using asio::use_awaitable;

// The end of the stream throws, as on a TCP socket. What was written is still delivered.
awaitable<void> echo(haul::Stream stream) {
  std::array<char, 65536> buffer;
  for (;;) {
    const std::size_t size = co_await stream.async_read_some(asio::buffer(buffer), use_awaitable);
    co_await asio::async_write(stream, asio::buffer(buffer, size), use_awaitable);
  }
}

awaitable<void> serve(haul::Connection connection) {
  for (;;) {
    haul::Stream stream = co_await connection.async_accept_stream(use_awaitable);
    co_spawn(connection.get_executor(), echo(std::move(stream)), detached);
  }
}

awaitable<void> admit(haul::Listener listener) {
  for (;;) {
    haul::Connection connection = co_await listener.async_accept(use_awaitable);
    co_spawn(listener.get_executor(), serve(std::move(connection)), detached);
  }
}

int main(int argc, char** argv) try {
  const char* key = std::getenv("HAUL_KEY");
  if (argc != 3 || key == nullptr) {
    throw std::invalid_argument("usage: HAUL_KEY=... echo_server ADDRESS PORT");
  }
  haul::Options options;
  options.shared_key = haul::SharedKey::parse(key);
  options.application = "echo";

  asio::io_context context;
  const asio::ip::udp::endpoint local(asio::ip::make_address(argv[1]), std::stoi(argv[2]));
  haul::Listener listener(context.get_executor(), local, options);
  std::cout << "listening on " << listener.local_endpoint() << '\n' << std::flush;
  co_spawn(context, admit(std::move(listener)), detached);
  context.run();
} catch (const std::exception& failure) {
  std::cerr << failure.what() << '\n';
  return 1;
}
