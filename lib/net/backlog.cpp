#include "net/backlog.hpp"

namespace haul::net {
namespace {

constexpr std::string_view kClosedReason = "the listener has closed";

}  // namespace

void Backlog::open(std::span<const asio::any_io_executor> executors, asio::ip::udp::endpoint local,
                   const Options& options) {
  const bool share_port = executors.size() > 1;
  // A socket that shares would silently join another listener's, so one that does not tries the port first.
  if (share_port) local.port(UdpSocket(executor(), local).local_address().port);

  std::vector<std::shared_ptr<Endpoint>> endpoints;
  for (const auto& each : executors) {
    endpoints.push_back(
        std::make_shared<Endpoint>(each, local, UdpSocket::Settings{.share_port = share_port}));
  }
  endpoints_.assign(endpoints.begin(), endpoints.end());
  local_ = {local.address(), endpoints.front()->local_address().port};
  // Only the first can throw, and until then nothing keeps the endpoints alive.
  for (std::size_t i = 0; i < endpoints.size(); ++i) {
    endpoints[i]->listen(shared_from_this(), options, i, endpoints.size());
  }
}

bool Backlog::try_accept(Accept& accept) {
  if (!is_open_) {
    accept.error = asio::error::operation_aborted;
    return true;
  }
  if (queue_.empty()) return false;
  std::get<Connection>(accept.results) = queue_.pop_front()->make_handle();
  --unaccepted_;
  return true;
}

void Backlog::start_accept(detail::Pending<Connection> accept) {
  const std::scoped_lock lock(monitor_);
  accepts_.start(*this, std::move(accept), {}, [this](Accept& next, auto) { return try_accept(next); });
}

void Backlog::offer(std::shared_ptr<Session> session) {
  std::unique_lock lock(monitor_);
  if (is_open_) {
    queue_.push_back(std::move(session));
    accepts_.serve([this](Accept& next, auto) { return try_accept(next); });
  } else {
    lock.unlock();
    session->abort(kClosedReason);
  }
}

void Backlog::close() {
  std::unique_lock lock(monitor_);
  if (!is_open_.exchange(false)) return;
  accepts_.cancel_all();
  auto unaccepted = std::exchange(queue_, {});
  lock.unlock();
  while (!unaccepted.empty()) unaccepted.pop_front()->abort(kClosedReason);
  free_port_if_unused();
}

void Backlog::free_port_if_unused() {
  if (is_open_ || connections_ > 0) return;
  for (const auto& weak : endpoints_) {
    if (const auto endpoint = weak.lock()) endpoint->stop();
  }
}

}  // namespace haul::net
