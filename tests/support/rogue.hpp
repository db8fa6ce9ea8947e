// A listener's connection, and a client that holds the key and obeys no rule.
#pragma once

#include "core/caller.hpp"
#include "tests/support/pair.hpp"

namespace haul::core {

class Rogue {
 public:
  explicit Rogue(const Options& listener = with_key(), const Environment& victims = seeded(1))
      : buffer_(64_KiB) {
    Acceptor acceptor(listener, nullptr, victims);
    const Environment environment = seeded(2);
    Caller caller(now, with_key(), 1, 1200, environment);
    const Bytes welcome = acceptor.receive(now, arriving(caller.transmit(now, buffer_))).reply.bytes;
    protection_.emplace(caller.receive(now, wire::read_header(welcome).value(), welcome).value(),
                        environment);
    const std::array<std::uint8_t, 1> padding{};
    victim = acceptor.receive(now, seal(padding)).connection;
  }

  // Valid until the next call.
  Datagrams seal(Bytes frames, const wire::Header& header = {}) {
    return arriving(protection_->seal(buffer_, header, frames));
  }
  void send(Bytes frames) { victim->receive(now, seal(frames)); }

  template <typename Frame>
  void send_frame(const Frame& frame) {
    std::array<std::uint8_t, 1000> frames{};
    wire::Writer out(frames);
    if constexpr (std::is_same_v<Frame, wire::StreamData>) {
      write_stream_header(out, frame.stream, frame.offset, frame.last);
      out.bytes(frame.data);
    } else {
      write_frame(out, frame);
    }
    send(out.written());
  }

  // Lets the victim do all that is due, and gives the number of its packets.
  std::size_t listen() {
    if (victim->deadline() <= now) victim->on_timeout(now);
    while (victim->poll_event()) continue;
    std::size_t count = 0;
    while (const std::size_t more = victim->transmit(now, buffer_, 64).count()) count += more;
    return count;
  }

  Time now{1h};
  Address address = kClientAddress;
  std::unique_ptr<Connection> victim;

 private:
  Datagrams arriving(std::size_t size) {
    return {MutableBytes(buffer_).first(size), size, {address, kListenerAddress}};
  }

  std::vector<std::uint8_t> buffer_;
  std::optional<Protection> protection_;
};

}  // namespace haul::core
