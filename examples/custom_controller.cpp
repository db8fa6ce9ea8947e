// Sends a file to "haul recv" under the controller in vegas.hpp, and waits on futures.
//   HAUL_KEY=... custom_controller HOST PORT PATH
#include <asio/thread_pool.hpp>
#include <asio/use_future.hpp>
#include <haul/haul.hpp>
#include <iostream>

#include "vegas.hpp"

using asio::use_future;
using namespace std::chrono_literals;

int main(int argc, char** argv) try {
  const char* key = std::getenv("HAUL_KEY");
  if (argc != 4 || key == nullptr) {
    throw std::invalid_argument("usage: HAUL_KEY=... custom_controller HOST PORT PATH");
  }
  haul::Options options;
  options.shared_key = haul::SharedKey::parse(key);
  options.application = haul::kTransferApplication;
  options.controller = [] { return std::make_unique<Vegas>(); };

  asio::thread_pool network(1);
  haul::Connection connection =
      haul::async_connect(network.get_executor(), argv[1], std::stoi(argv[2]), options, use_future).get();
  auto sent = haul::async_send_files(connection.open_stream(), {argv[3]}, {}, use_future);
  do {
    const haul::Statistics now = connection.statistics();
    std::cout << now.controller << ": window " << now.window << " bytes, round trip " << now.rtt / 1us
              << " us\n";
  } while (sent.wait_for(500ms) != std::future_status::ready);
  sent.get();
  connection.async_close(use_future).get();
} catch (const std::exception& failure) {
  std::cerr << failure.what() << '\n';
  return 1;
}
