// An encrypted connection that carries streams. haul.hpp has the rules on threads and lifetimes.
#pragma once

#include <asio/ip/udp.hpp>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "haul/options.hpp"
#include "haul/stream.hpp"

namespace haul {

class Connection {
 public:
  using executor_type = asio::any_io_executor;

  Connection() = default;
  Connection(Connection&& other) noexcept = default;
  Connection& operator=(Connection&& other) noexcept;
  // Cancels this object's operations. The connection lives on in its streams; see haul.hpp.
  ~Connection();

  // Takes no round trip. The peer learns of the stream with its first byte or its end.
  Stream open_stream();

  // The next stream that the peer opened. Completes with (std::error_code, Stream); once there can be no
  // more, the error is error().
  template <typename Token>
  auto async_accept_stream(Token&& token) {
    return detail::initiate<Stream>(
        get_executor(), std::forward<Token>(token),
        [this](detail::Pending<Stream> accept) { start_accept(std::move(accept)); });
  }

  // Finishes all streams and closes in good order. Completes with (std::error_code): no error means that
  // the peer has acknowledged every byte and was told of the end, so the process may exit at once.
  // Streams that this end reset or the peer stopped do not count, and acknowledged is not yet read.
  // Cancelling stops the wait, not the closing.
  template <typename Token>
  auto async_close(Token&& token) {
    return detail::initiate<>(get_executor(), std::forward<Token>(token),
                              [this](detail::Pending<> close) { start_close(std::move(close)); });
  }

  // Waits for the connection to end, whoever ends it. Completes with (std::error_code), which is error().
  template <typename Token>
  auto async_wait_closed(Token&& token) {
    return detail::initiate<>(get_executor(), std::forward<Token>(token),
                              [this](detail::Pending<> wait) { start_wait(std::move(wait)); });
  }

  // Closes at once and drops what is undelivered. The peer gets Error::kAbortedByPeer and up to 400 bytes
  // of the reason, which is sent before this returns.
  void abort(std::string_view reason = {});

  bool is_open() const;
  // Why the connection ended: Error::kClosed, kClosedByPeer, kAbortedByPeer, kTimedOut or
  // kProtocolViolation. No error while it is open.
  std::error_code error() const;
  // The peer's words, unchecked, or the rule that was broken.
  std::string close_reason() const;

  // These two govern what this end sends.
  void set_controller(ControllerFactory factory);
  void set_max_rate(Rate rate);

  Statistics statistics() const;
  asio::ip::udp::endpoint local_endpoint() const;
  asio::ip::udp::endpoint remote_endpoint() const;
  // Empty where the connection rests on a shared key.
  std::optional<PublicKey> peer_key() const;
  executor_type get_executor() const;

 private:
  friend class net::Session;

  explicit Connection(std::shared_ptr<net::Session> session) : session_(std::move(session)) {}
  void start_accept(detail::Pending<Stream> accept);
  void start_close(detail::Pending<> close);
  void start_wait(detail::Pending<> wait);

  std::shared_ptr<net::Session> session_;
};

namespace detail {
void check_client_options(const Options& options);
void start_connect(const asio::any_io_executor& executor, const std::string& host, std::uint16_t port,
                   const Options& options, Pending<Connection> connect);
}  // namespace detail

// Connects to a name or an address, such as "example.org", "192.0.2.1" or "fe80::1%eth0". Where a name has
// several addresses, the first to answer wins. Completes with (std::error_code, Connection). Errors: the
// resolver's, the system's, and Error::kNoAnswer to Error::kBusy.
// Throws std::invalid_argument where the options make no sense.
template <typename Token>
auto async_connect(const asio::any_io_executor& executor, std::string_view host, std::uint16_t port,
                   const Options& options, Token&& token) {
  detail::check_client_options(options);
  return detail::initiate<Connection>(
      executor, std::forward<Token>(token),
      [executor, host = std::string(host), port, options](detail::Pending<Connection> connect) {
        detail::start_connect(executor, host, port, options, std::move(connect));
      });
}

}  // namespace haul
