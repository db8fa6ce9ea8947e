// What the endpoints on one port share, and what a Listener handle stands for. It is never locked together
// with an endpoint.
#pragma once

#include <atomic>

#include "net/session.hpp"

namespace haul::net {

class Backlog : public std::enable_shared_from_this<Backlog> {
 public:
  Backlog(const asio::any_io_executor& executor, const Options& options)
      : monitor_(executor), max_connections_(options.max_connections), idle_timeout_(options.idle_timeout) {}

  void open(std::span<const asio::any_io_executor> executors, asio::ip::udp::endpoint local,
            const Options& options);
  void start_accept(detail::Pending<Connection> accept);
  void offer(std::shared_ptr<Session> session);
  void close();
  // The sockets close together: without one, the system would steer the others' datagrams wrongly.
  void free_port_if_unused();

  // These take no lock.
  bool is_open() const { return is_open_; }
  bool has_room() const {
    return is_open_ && unaccepted_ < kMaxUnaccepted && connections_ < max_connections_;
  }
  void on_connection_made() {
    ++connections_;
    ++unaccepted_;
  }
  void on_connection_gone() { --connections_; }
  Duration idle_timeout() const { return idle_timeout_; }
  const asio::ip::udp::endpoint& local_endpoint() const { return local_; }
  const asio::any_io_executor& executor() const { return monitor_.executor(); }

 private:
  using Accept = detail::OperationWith<Connection>;
  static constexpr std::size_t kMaxUnaccepted = 1024;

  bool try_accept(Accept& accept);

  Monitor monitor_;
  Waiters<Accept> accepts_{monitor_};
  Ring<std::shared_ptr<Session>> queue_;

  // Fixed once open() has made the endpoints.
  std::vector<std::weak_ptr<Endpoint>> endpoints_;
  asio::ip::udp::endpoint local_;
  const std::size_t max_connections_;
  const Duration idle_timeout_;

  std::atomic<bool> is_open_ = true;
  std::atomic<std::size_t> connections_ = 0;
  std::atomic<std::size_t> unaccepted_ = 0;
};

}  // namespace haul::net
