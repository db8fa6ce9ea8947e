// Accepts connections on one UDP port. haul.hpp has the rules on threads and lifetimes.
#pragma once

#include <memory>
#include <span>

#include "haul/connection.hpp"

namespace haul {

namespace net {
class Backlog;
}

class Listener {
 public:
  using executor_type = asio::any_io_executor;

  Listener() = default;
  // Port 0 picks a free one, and the address [::] takes IPv4 too. Throws std::system_error where the
  // endpoint cannot be bound, and std::invalid_argument where the options make no sense.
  Listener(const executor_type& executor, const asio::ip::udp::endpoint& endpoint, const Options& options);
  // Spreads the connections over the executors, with a socket for each, so that as many threads can work
  // at once. Connection::get_executor() tells where one lives. The first executor is the listener's own.
  Listener(std::span<const executor_type> executors, const asio::ip::udp::endpoint& endpoint,
           const Options& options);
  Listener(Listener&& other) noexcept = default;
  Listener& operator=(Listener&& other) noexcept;
  ~Listener() { close(); }

  // The next client that has proved its key. Completes with (std::error_code, Connection); it fails only
  // with asio::error::operation_aborted. While 1024 wait to be accepted, more get Error::kBusy.
  template <typename Token>
  auto async_accept(Token&& token) {
    return detail::initiate<Connection>(
        get_executor(), std::forward<Token>(token),
        [this](detail::Pending<Connection> accept) { start_accept(std::move(accept)); });
  }

  // Takes no more clients and aborts those not yet accepted. Accepted connections go on, and the port is
  // free when the last has ended.
  void close();

  bool is_open() const;
  asio::ip::udp::endpoint local_endpoint() const;
  executor_type get_executor() const;

 private:
  void start_accept(detail::Pending<Connection> accept);

  std::shared_ptr<net::Backlog> backlog_;
};

}  // namespace haul
