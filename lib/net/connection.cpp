#include "haul/connection.hpp"

#include "net/session.hpp"

namespace haul {

using net::not_empty;

Connection& Connection::operator=(Connection&& other) noexcept {
  if (this == &other) return *this;
  const Connection old(std::exchange(session_, std::move(other.session_)));
  return *this;
}

Connection::~Connection() {
  if (session_) session_->on_handle_gone();
}

Stream Connection::open_stream() { return not_empty(session_).open_stream(); }
void Connection::start_accept(detail::Pending<Stream> accept) {
  not_empty(session_).start_accept(std::move(accept));
}
void Connection::start_close(detail::Pending<> close) { not_empty(session_).start_close(std::move(close)); }
void Connection::start_wait(detail::Pending<> wait) { not_empty(session_).start_wait(std::move(wait)); }

void Connection::abort(std::string_view reason) {
  if (session_) session_->abort(reason);
}

bool Connection::is_open() const { return session_ && !error(); }

std::error_code Connection::error() const {
  const std::scoped_lock lock(not_empty(session_).monitor());
  return session_->connection().error();
}

std::string Connection::close_reason() const {
  const std::scoped_lock lock(not_empty(session_).monitor());
  return session_->connection().close_reason();
}

void Connection::set_controller(ControllerFactory factory) {
  const std::scoped_lock lock(not_empty(session_).monitor());
  session_->connection().set_controller(std::chrono::steady_clock::now(), std::move(factory));
  session_->wake();
}

void Connection::set_max_rate(Rate rate) {
  const std::scoped_lock lock(not_empty(session_).monitor());
  session_->connection().set_max_rate(rate);
  session_->wake();
}

Statistics Connection::statistics() const { return not_empty(session_).statistics(); }

asio::ip::udp::endpoint Connection::local_endpoint() const {
  return net::to_endpoint(not_empty(session_).local_address());
}

asio::ip::udp::endpoint Connection::remote_endpoint() const {
  const std::scoped_lock lock(not_empty(session_).monitor());
  return net::to_endpoint(session_->connection().route().remote);
}

std::optional<PublicKey> Connection::peer_key() const {
  const std::scoped_lock lock(not_empty(session_).monitor());
  return session_->connection().peer_key();
}

Connection::executor_type Connection::get_executor() const {
  return not_empty(session_).monitor().executor();
}

}  // namespace haul
