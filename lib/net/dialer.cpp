// async_connect: resolves a name and races its addresses, after RFC 8305.
#include <asio/strand.hpp>

#include "net/session.hpp"

namespace haul {
namespace net {
namespace {

using asio::ip::udp;

constexpr Duration kHeadStart = 250ms;
constexpr std::size_t kMaxAddresses = 8;

// Keeps the resolver's order within each family, but lets the families take turns.
std::vector<udp::endpoint> interleave(const udp::resolver::results_type& results) {
  std::array<std::vector<udp::endpoint>, 2> families;
  for (const auto& entry : results) {
    auto& family = families[entry.endpoint().protocol() == results.begin()->endpoint().protocol() ? 0 : 1];
    if (std::ranges::find(family, entry.endpoint()) == family.end()) family.push_back(entry.endpoint());
  }
  std::vector<udp::endpoint> order;
  for (std::size_t i = 0; i < kMaxAddresses; ++i) {
    for (const auto& family : families) {
      if (i < family.size() && order.size() < kMaxAddresses) order.push_back(family[i]);
    }
  }
  return order;
}

// Sends nothing. Throws std::system_error where there is no route.
Route find_route(const asio::any_io_executor& executor, const udp::endpoint& remote) {
  udp::socket socket(executor);
  socket.connect(remote);
  // The system also says where a call to 0.0.0.0 or [::] goes.
  const bool is_vague = remote.address().is_unspecified() && remote.port() != 0;
  return {.remote = to_address(is_vague ? socket.remote_endpoint() : remote),
          .local = to_address(socket.local_endpoint())};
}

// Lives in its own handlers, which all run on its strand.
class Dialer : public std::enable_shared_from_this<Dialer> {
 public:
  Dialer(const asio::any_io_executor& executor, Options options, detail::Pending<Connection> connect)
      : executor_(executor),
        strand_(asio::make_strand(executor)),
        options_(std::move(options)),
        connect_(std::move(connect)) {}

  void start(const std::string& host, std::uint16_t port) {
    if (connect_->slot.is_connected()) {
      connect_->slot.assign([weak = weak_from_this()](asio::cancellation_type type) {
        const auto self = weak.lock();
        if (!self || type == asio::cancellation_type::none) return;
        asio::post(self->strand_, [self] { self->finish(asio::error::operation_aborted); });
      });
    }
    asio::post(strand_, [self = shared_from_this(), host, port] { self->resolve(host, port); });
  }

 private:
  void resolve(const std::string& host, std::uint16_t port) {
    std::error_code is_name;
    const auto address = asio::ip::make_address(host, is_name);
    if (!is_name) return race({{address, port}});
    // The resolver would take this for the local host.
    if (host.empty()) return finish(asio::error::host_not_found);
    resolver_.async_resolve(host, std::to_string(port), udp::resolver::numeric_service,
                            [self = shared_from_this()](std::error_code error, const auto& results) {
                              error ? self->finish(error) : self->race(interleave(results));
                            });
  }

  void race(std::vector<udp::endpoint> addresses) {
    addresses_ = std::move(addresses);
    began_ = Time::clock::now();
    try_next();
  }

  void try_next() {
    while (connect_ && next_ < addresses_.size()) {
      Options options = options_;
      if (next_ > 0) options.connect_timeout -= Time::clock::now() - began_;
      if (options.connect_timeout <= Duration::zero()) break;
      try {
        return attempt(addresses_[next_++], options);
      } catch (const std::system_error& failure) {
        if (!error_) error_ = failure.code();
      }
    }
    if (attempts_.empty()) finish(error_);
  }

  void attempt(const udp::endpoint& address, const Options& options) {
    const udp::endpoint remote = to_endpoint(to_address(address));
    const Route route = find_route(executor_, remote);
    const auto endpoint =
        std::make_shared<Endpoint>(executor_, udp::endpoint(remote.protocol(), 0), UdpSocket::Settings{});
    const auto session = endpoint->connect(route, options, claim_);
    attempts_.push_back(session);
    auto handler = [self = shared_from_this(), session](std::error_code error) {
      self->on_outcome(session, error);
    };
    session->await_handshake(std::make_unique<detail::HandlerOperation<decltype(handler)>>(handler, strand_));

    if (next_ == addresses_.size()) return;
    timer_.expires_after(kHeadStart);
    timer_.async_wait([self = shared_from_this()](std::error_code error) {
      if (!error) self->try_next();
    });
  }

  void on_outcome(const std::shared_ptr<Session>& session, std::error_code error) {
    if (!connect_) return;
    std::erase(attempts_, session);
    if (!error) {
      std::get<Connection>(connect_->results) = session->make_handle();
      return finish({});
    }
    // Another attempt has won, and its handler is on the way.
    if (*claim_ && !attempts_.empty()) return;
    // A refusal is the listener's answer. Waiting for its other addresses would only delay the news.
    if (error != Error::kNoAnswer) return finish(error);
    error_ = error;
    try_next();
  }

  void finish(std::error_code error) {
    if (!connect_) return;
    *claim_ = true;
    resolver_.cancel();
    timer_.cancel();
    for (const auto& session : std::exchange(attempts_, {})) session->abort("the caller gave up");
    connect_->error = error;
    asio::post(executor_, [done = std::move(connect_)] { done->deliver(); });
  }

  const asio::any_io_executor executor_;
  const asio::any_io_executor strand_;
  const Options options_;
  detail::Pending<Connection> connect_;  // empty once finished
  udp::resolver resolver_{strand_};
  asio::steady_timer timer_{strand_};

  std::vector<udp::endpoint> addresses_;
  std::size_t next_ = 0;
  Time began_;
  std::vector<std::shared_ptr<Session>> attempts_;
  const Claim claim_ = std::make_shared<std::atomic<bool>>(false);
  std::error_code error_;
};

}  // namespace
}  // namespace net

void detail::check_client_options(const Options& options) { core::check_client_options(options); }

void detail::start_connect(const asio::any_io_executor& executor, const std::string& host, std::uint16_t port,
                           const Options& options, Pending<Connection> connect) {
  std::make_shared<net::Dialer>(executor, options, std::move(connect))->start(host, port);
}

}  // namespace haul
