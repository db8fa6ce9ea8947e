#include "haul/listener.hpp"

#include <stdexcept>

#include "net/backlog.hpp"

namespace haul {
namespace {

// One byte of the connection id chooses the socket.
constexpr std::size_t kMaxExecutors = 256;

}  // namespace

Listener::Listener(const executor_type& executor, const asio::ip::udp::endpoint& endpoint,
                   const Options& options)
    : Listener(std::span(&executor, 1), endpoint, options) {}

Listener::Listener(std::span<const executor_type> executors, const asio::ip::udp::endpoint& endpoint,
                   const Options& options) {
  if (executors.empty() || executors.size() > kMaxExecutors) {
    throw std::invalid_argument("a listener needs 1 to " + std::to_string(kMaxExecutors) + " executors");
  }
  backlog_ = std::make_shared<net::Backlog>(executors.front(), options);
  backlog_->open(executors, endpoint, options);
}

Listener& Listener::operator=(Listener&& other) noexcept {
  if (this == &other) return *this;
  close();
  backlog_ = std::move(other.backlog_);
  return *this;
}

void Listener::close() {
  if (const auto backlog = backlog_) backlog->close();
}

bool Listener::is_open() const { return backlog_ && backlog_->is_open(); }
asio::ip::udp::endpoint Listener::local_endpoint() const { return net::not_empty(backlog_).local_endpoint(); }
Listener::executor_type Listener::get_executor() const { return net::not_empty(backlog_).executor(); }

void Listener::start_accept(detail::Pending<Connection> accept) {
  net::not_empty(backlog_).start_accept(std::move(accept));
}

}  // namespace haul
