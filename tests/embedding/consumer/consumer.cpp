// Prints what only holds if the program and the library share one copy of Asio's state.
#include <asio/io_context.hpp>
#include <haul/haul.hpp>
#include <iostream>

int main() {
  asio::io_context context;
  haul::Options options;
  options.shared_key = haul::SharedKey::generate();
  options.controller = haul::controller("cubic");
  haul::Listener listener(context.get_executor(), {asio::ip::address_v4::loopback(), 0}, options);
  haul::Connection server;
  haul::Stream stream;
  char byte = 0;

  const auto on_read = [&](std::error_code error, std::size_t /*count*/) {
    if (error == asio::error::eof && context.get_executor().running_in_this_thread()) {
      std::cout << "end of stream\n";
    }
    context.stop();
  };
  const auto on_stream = [&](std::error_code /*error*/, haul::Stream opened) {
    stream = std::move(opened);
    stream.async_read_some(asio::buffer(&byte, 1), on_read);
  };
  listener.async_accept([&](std::error_code /*error*/, haul::Connection accepted) {
    server = std::move(accepted);
    server.async_accept_stream(on_stream);
  });
  haul::async_connect(
      context.get_executor(), "127.0.0.1", listener.local_endpoint().port(), options,
      [](std::error_code /*error*/, haul::Connection client) { client.open_stream().finish(); });
  context.run();
}
