// A listener's half of the handshake, without I/O and without timers.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "core/connection.hpp"

namespace haul::core {

class Acceptor {
 public:
  // Clients that have been welcomed and have not yet proved that they are live.
  static constexpr std::size_t kMaxHalfOpen = 1024;
  // Hellos beyond these rates go unanswered, and honest clients repeat them.
  static constexpr double kKeyExchangesPerSecond = 5000;
  static constexpr double kRefusalsPerSecond = 5000;

  struct Outcome {
    // To be sent, unless empty. Never longer than what it answers; valid until the next call.
    Datagrams reply;
    // A client has proved that it is live. The connection has taken the datagram already.
    std::unique_ptr<Connection> connection;
  };

  // Whether a new connection may take an id: no live connection has it, and it steers to this socket.
  using IdFilter = std::function<bool(wire::ConnectionId)>;

  // Throws std::invalid_argument where the options make no sense.
  Acceptor(const Options& options, IdFilter is_usable, const Environment& environment = {});
  ~Acceptor();

  // Takes one datagram: any that is not a data packet with the id of a live connection.
  Outcome receive(Time now, const Datagrams& datagram);
  // While busy, new clients are refused with Error::kBusy.
  void set_busy(bool busy) { busy_ = busy; }
  // For the clients to come: a listener outlives steps of the wall clock.
  void set_wall_clock_offset(Duration offset) { environment_.wall_clock_offset = offset; }

 private:
  using Ephemeral = std::array<std::uint8_t, 32>;

  struct HalfOpen {
    Ephemeral ephemeral{};
    wire::ConnectionId client_id = 0;
    Time welcomed_at;
    std::vector<std::uint8_t> welcome;  // the Noise message
    std::unique_ptr<Connection> connection;
  };

  // A token bucket that holds a fifth of a second's worth.
  class Throttle {
   public:
    bool allows(Time now, double per_second);

   private:
    Time empty_at_;
  };

  // These give the reply's size.
  std::size_t answer_hello(Time now, const Datagrams& hello);
  std::size_t welcome_new_client(Time now, const Datagrams& hello, const wire::Header& header);
  std::size_t welcome(const HalfOpen& client, std::uint32_t attempt);
  std::size_t refuse(Time now, Bytes hello, wire::Refusal reason);

  std::unique_ptr<Connection> promote(Time now, const Datagrams& datagram);
  bool make_room(Time now);
  std::optional<wire::ConnectionId> choose_id() const;
  void forget(wire::ConnectionId id);

  Options options_;
  IdFilter is_usable_;
  Environment environment_;
  bool busy_ = false;
  Throttle shared_key_exchanges_;
  Throttle public_key_exchanges_;
  Throttle refusals_;

  // Ordered maps, since a stranger chooses some of the keys.
  std::map<wire::ConnectionId, HalfOpen> half_open_;
  std::map<Ephemeral, wire::ConnectionId> by_ephemeral_;
  std::set<std::pair<Time, wire::ConnectionId>> by_age_;
  std::array<std::uint8_t, wire::kMinHelloSize> reply_{};
};

}  // namespace haul::core
