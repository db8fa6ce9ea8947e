// Two real connections, with real ciphers, joined by a modelled link in virtual time.
#pragma once

#include <functional>
#include <map>

#include "core/acceptor.hpp"
#include "router/link.hpp"

namespace haul::core {

constexpr Address kClientAddress = Address::v4({192, 0, 2, 1}, 1000);
constexpr Address kListenerAddress = Address::v4({192, 0, 2, 2}, 7400);

Options with_key(Options options = {});

// An application that writes a known pattern and checks what it reads against it.
class End {
 public:
  struct Stream {
    std::uint64_t to_write = 0;
    std::uint64_t written = 0;
    std::uint64_t read = 0;
    bool finishes = true;
    bool reads = true;
    bool ended = false;
    std::error_code read_error;
    std::error_code write_error;
  };

  StreamId send(std::uint64_t size, bool finishes = true);
  void resume_reading(StreamId id);
  void serve();
  std::size_t ended_streams() const;
  Connection* operator->() const { return connection.get(); }

  std::unique_ptr<Connection> connection;
  std::map<StreamId, Stream> streams;
  // What an accepted stream starts as: by default it is read, and answered with nothing.
  std::function<Stream(StreamId)> on_accept = [](StreamId) { return Stream(); };
  bool releases = true;  // streams that are over in both directions
  bool closed = false;

 private:
  void write(StreamId id);
  void read(StreamId id);
  void release_if_over(StreamId id);
};

class Pair {
 public:
  struct Passage {
    bool from_client = false;
    std::uint64_t index = 0;  // of the datagram in its direction
    MutableBytes bytes;
  };

  struct Setup {
    router::LinkConfig link{.rate = 10_Mbit, .delay = 25ms, .buffer = router::packets(200)};
    std::optional<router::LinkConfig> back;  // empty: as `link`, impairments too
    Options client = with_key();
    Options listener = with_key();
    std::uint64_t seed = 1;
    std::function<bool(const Passage&)> drop;
  };

  explicit Pair(Setup setup);

  // Whether `done` came true within `limit`.
  bool run_until(const std::function<bool()>& done, Duration limit = 600s);
  void run_for(Duration time);
  bool connect();
  // From the client, or to it. Gives the time since the start at which the last byte was read.
  Duration transfer(std::uint64_t size, bool from_client = true);

  Time now() const { return now_; }
  Duration elapsed() const { return now_ - kStart; }
  Statistics statistics(const End& end) const { return end->statistics(now_); }
  // As a NAT would: packets to the old address vanish.
  void move_client(const Address& address) { client_address_ = address; }
  void deliver_to_listener(MutableBytes datagram, const Address& from);

  End client;
  End listener;
  std::function<bool(const Passage&)> drop;
  std::uint64_t datagrams_from_client = 0;
  std::uint64_t datagrams_from_listener = 0;
  std::uint64_t bytes_to_strangers = 0;
  std::uint64_t wake_ups = 0;

 private:
  static constexpr Time kStart{1h};

  void step();
  void drive(End& end);
  void launch(bool from_client, const Datagrams& datagrams);

  Time now_ = kStart;
  Address client_address_ = kClientAddress;
  router::Link forward_;
  router::Link back_;
  Acceptor acceptor_;
  std::vector<std::uint8_t> buffer_;
  std::array<std::uint64_t, 2> next_number_{};
};

}  // namespace haul::core
