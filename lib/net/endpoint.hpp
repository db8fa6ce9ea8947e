// One socket and the connections on it, driven from an executor.
//
// Work is done in turns. A turn receives a little, wakes the connections whose deadline has come, and lets
// those that are ready send, round-robin, up to a budget. Then it yields to the event loop. Nothing in a
// turn depends on how many connections are idle.
#pragma once

#include <asio/steady_timer.hpp>
#include <atomic>
#include <map>
#include <optional>
#include <unordered_map>

#include "core/acceptor.hpp"
#include "net/coalescer.hpp"
#include "net/monitor.hpp"
#include "net/outbox.hpp"

namespace haul::net {

class Backlog;
class Session;

// Shared by the attempts to reach one name. The first to connect sets it, and the others give way.
using Claim = std::shared_ptr<std::atomic<bool>>;

class Endpoint : public std::enable_shared_from_this<Endpoint> {
 public:
  using Timetable = std::multimap<Time, Session*>;

  // What the endpoint notes in each of its sessions.
  struct Seat {
    std::optional<Timetable::iterator> appointment;  // empty once the endpoint has let the session go
    bool is_ready = false;
    bool is_stalled = false;
  };

  Endpoint(const asio::any_io_executor& executor, const asio::ip::udp::endpoint& local,
           const UdpSocket::Settings& settings);

  // An endpoint does one of these two, once. It then lives until its connection has ended, or until stop().
  std::shared_ptr<Session> connect(const Route& route, const Options& options, const Claim& claim);
  // As number `index` of the `count` endpoints on a port.
  void listen(std::shared_ptr<Backlog> backlog, const Options& options, std::size_t index, std::size_t count);
  // Closes the socket, drops the connections without a word, and cancels their operations.
  void stop();

  // Guards the endpoint, its sessions and their channels.
  Monitor& monitor() { return monitor_; }
  const Address& local_address() const { return local_; }

  // These need the lock.
  // The session may have events, something to send, or a new deadline.
  void wake(Session& session);
  // An operation used up its buffer, so its handler will probably go on. The next turn waits a moment for
  // that: what came in is then read while it is in the cache, and small writes add up to full batches.
  void expect_more() { expects_more_ = true; }
  // Sends all that the session has, without waiting for its turn.
  void send_now(Session& session);
  void add_socket_statistics(Statistics& statistics);

 private:
  core::Environment environment() const;
  void start();
  void seat(const std::shared_ptr<Session>& session);
  void unseat(Session& session);
  void make_ready(Session& session);

  void take_turn();
  bool receive();
  void sort(Time arrival, const Datagrams& run);
  Session* addressee(Bytes datagram) const;
  void deliver(Session& session, Time arrival, const Datagrams& run);
  void greet(Time arrival, const Datagrams& datagram);
  void transmit();
  void rest(Session& session, Time now);
  void book(Session& session, Time time);

  void post_turn();
  void take_turn_unless_due(std::unique_lock<Monitor> lock);
  void sleep();
  void set_alarm(Time time);
  void await_readable();
  void await_writable();

  Monitor monitor_;
  // Both go at stop(), since handles may keep the endpoint while its execution context is destroyed.
  std::optional<UdpSocket> socket_;
  std::optional<asio::steady_timer> timer_;
  const Address local_;
  Outbox outbox_;
  std::size_t messages_per_call_;
  std::uint64_t socket_buffer_;
  std::uint64_t socket_drops_ = 0;
  Coalescer coalescer_{socket_buffer_};

  std::unordered_map<wire::ConnectionId, std::shared_ptr<Session>> sessions_;
  Timetable timetable_;
  Ring<Session*> ready_;
  std::vector<std::weak_ptr<Session>> stalled_;  // by a full socket
  std::vector<Session*> addressed_;              // in this turn
  std::size_t packets_this_turn_ = 0;

  std::shared_ptr<Backlog> backlog_;
  std::unique_ptr<core::Acceptor> acceptor_;
  std::vector<std::shared_ptr<Session>> newcomers_;  // of this turn

  Time alarm_ = kNever;
  Time last_turn_;
  Time nap_ends_;
  bool expects_more_ = false;
  bool turn_is_due_ = false;
  bool awaits_readable_ = false;
  bool awaits_writable_ = false;
};

}  // namespace haul::net
