// Sends a line to echo_server, and prints what comes back.
//   HAUL_KEY=... echo_client HOST PORT TEXT
#include <asio/co_spawn.hpp>
#include <asio/io_context.hpp>
#include <asio/read_until.hpp>
#include <asio/use_awaitable.hpp>
#include <asio/use_future.hpp>
#include <asio/write.hpp>
#include <haul/haul.hpp>
#include <iostream>

using asio::use_awaitable;

asio::awaitable<std::string> ask(std::string host, std::uint16_t port, haul::Options options,
                                 std::string line) {
  const auto executor = co_await asio::this_coro::executor;
  haul::Connection connection = co_await haul::async_connect(executor, host, port, options, use_awaitable);
  haul::Stream stream = connection.open_stream();

  // These are Asio's own functions, and would be the same for a TCP socket.
  std::string answer;
  co_await asio::async_write(stream, asio::buffer(line), use_awaitable);
  co_await asio::async_read_until(stream, asio::dynamic_buffer(answer), '\n', use_awaitable);

  co_await connection.async_close(use_awaitable);
  co_return answer;
}

int main(int argc, char** argv) try {
  const char* key = std::getenv("HAUL_KEY");
  if (argc != 4 || key == nullptr) {
    throw std::invalid_argument("usage: HAUL_KEY=... echo_client HOST PORT TEXT");
  }
  haul::Options options;
  options.shared_key = haul::SharedKey::parse(key);
  options.application = "echo";

  asio::io_context context;
  const std::string line = std::string(argv[3]) + '\n';
  auto answer = asio::co_spawn(context, ask(argv[1], std::stoi(argv[2]), options, line), asio::use_future);
  context.run();
  std::cout << answer.get();
} catch (const std::exception& failure) {
  std::cerr << failure.what() << '\n';
  return 1;
}
