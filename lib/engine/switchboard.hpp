// An Engine's connections: which one a datagram is for, and whose turn it is.
#pragma once

#include <deque>
#include <map>
#include <set>
#include <vector>

#include "core/acceptor.hpp"
#include "haul/engine.hpp"

namespace haul::engine {

class Switchboard {
 public:
  using ConnectionId = Engine::ConnectionId;
  using Event = Engine::Event;

  void listen(const Options& options);
  ConnectionId connect(Time now, const Address& remote, const Options& options);
  void release(ConnectionId id);
  void set_wall_clock_offset(Duration offset);

  void receive(Time now, const Datagrams& datagram);
  Datagrams transmit(Time now, MutableBytes buffer, std::size_t max_count);
  Time deadline() const;
  std::optional<Event> poll_event();

  const core::Connection& look_at(ConnectionId id) const { return *lines_.at(checked(id)).connection; }
  // For a call that may leave the connection with something to send or to report.
  core::Connection& change(ConnectionId id);

 private:
  // Handshake replies that wait for transmit(). Clients repeat the hellos that go unanswered.
  static constexpr std::size_t kMaxReplies = 1024;

  struct Line {
    std::unique_ptr<core::Connection> connection;
    bool was_accepted = false;
    bool is_released = false;
    bool is_ready = false;
    Time due = kNever;  // its place in the timetable, unless it is ready
  };
  struct Reply {
    std::vector<std::uint8_t> bytes;
    Route route;
  };

  ConnectionId checked(ConnectionId id) const;
  ConnectionId add(std::unique_ptr<core::Connection> connection, bool was_accepted);
  void wake(ConnectionId id);
  void rest(ConnectionId id);
  void greet(Time now, const Datagrams& datagram);
  void collect_events(ConnectionId id);

  core::Environment environment_;
  Time now_;
  std::uint64_t made_ = 0;
  std::size_t room_needed_ = 1200;
  std::map<ConnectionId, Line> lines_;
  std::map<wire::ConnectionId, ConnectionId> by_wire_id_;
  std::set<std::pair<Time, ConnectionId>> timetable_;
  std::deque<ConnectionId> ready_;     // may have something to send, and take turns
  std::set<ConnectionId> may_report_;  // may have events that are not collected yet
  std::deque<Event> events_;

  std::optional<core::Acceptor> acceptor_;
  std::size_t accepted_ = 0;
  std::size_t max_accepted_ = 0;
  std::deque<Reply> replies_;
};

}  // namespace haul::engine
