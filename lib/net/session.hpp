// A core connection and the operations that wait on it: what a Connection handle stands for.
#pragma once

#include "haul/connection.hpp"
#include "net/endpoint.hpp"

namespace haul::net {

class Session : public std::enable_shared_from_this<Session> {
 public:
  Session(std::shared_ptr<Endpoint> endpoint, std::unique_ptr<core::Connection> connection,
          const Address& local, Duration patience, Claim claim = {});

  // At most once.
  Connection make_handle() { return Connection(shared_from_this()); }
  Monitor& monitor() const { return endpoint_->monitor(); }
  const Address& local_address() const { return local_; }

  // These take the lock.
  void await_handshake(detail::Pending<> handshake);
  Stream open_stream();
  void start_accept(detail::Pending<Stream> accept);
  void start_close(detail::Pending<> close);
  void start_wait(detail::Pending<> wait);
  void abort(std::string_view reason);
  void on_handle_gone();
  Statistics statistics();

  // The rest need the lock.
  core::Connection& connection() { return *connection_; }
  void wake() { endpoint_->wake(*this); }
  void expect_more() { endpoint_->expect_more(); }
  void on_channel_closed(core::StreamId stream);

  // For the endpoint.
  void advance(Time now);
  void dispatch_events();
  Datagrams transmit(Time now, MutableBytes room);
  Time deadline() const { return std::min(connection_->deadline(), progress_due_); }
  bool is_finished() const { return has_given_way_ || (has_ended_ && connection_->finished()); }
  void cancel_all();

  Endpoint::Seat seat;

 private:
  using Plain = detail::OperationWith<>;
  using Accept = detail::OperationWith<Stream>;

  Stream make_stream(core::StreamId stream);
  bool try_handshake(Plain& handshake) const;
  bool try_accept(Accept& accept);
  bool try_close(Plain& close) const;
  bool try_wait(Plain& wait) const;
  void serve_own_operations();
  void cancel_own_operations();
  void on_connected();
  void on_ended();
  void close_if_orphaned();
  void check_progress(Time now);

  const std::shared_ptr<Endpoint> endpoint_;
  const std::unique_ptr<core::Connection> connection_;
  const Address local_;
  const Claim claim_;
  std::unordered_map<core::StreamId, Channel*> channels_;  // those that are open

  Waiters<Plain> handshakes_{monitor()};
  Waiters<Accept> accepts_{monitor()};
  Waiters<Plain> closes_{monitor()};
  Waiters<Plain> waits_{monitor()};

  bool has_handle_ = true;
  bool has_connected_ = false;
  bool has_given_way_ = false;
  bool has_ended_ = false;

  // With no handle left, nobody could abort a close that the peer holds up for ever.
  const Duration patience_;
  Time progress_due_ = kNever;
  std::uint64_t bytes_acked_ = 0;
};

}  // namespace haul::net
