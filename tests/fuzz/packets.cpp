// What anyone can send: datagrams to a listener, to a client that is calling, and to a live connection.
#include "tests/fuzz/ensure.hpp"
#include "tests/support/rogue.hpp"

namespace haul::core {
namespace {

void receive_from_stranger(Bytes input) {
  static Rogue live;
  static Acceptor acceptor(with_key(), nullptr, seeded(3));
  static Connection calling(live.now, Route{kListenerAddress}, with_key(), seeded(4));
  static Time now = live.now;
  now += 1ms;

  std::vector<std::uint8_t> bytes;
  const auto addressed_to = [&](const Connection* connection) {
    bytes.assign(input.begin(), input.end());
    if (connection != nullptr && bytes.size() >= wire::kHeaderSize)
      wire::Writer(MutableBytes(bytes).subspan(wire::kConnectionIdOffset)).fixed(connection->id());
    return Datagrams{bytes, bytes.size(), {kClientAddress, kListenerAddress}};
  };
  const Acceptor::Outcome outcome = acceptor.receive(now, addressed_to(nullptr));
  ensure(!outcome.connection && outcome.reply.bytes.size() <= input.size(), "a stranger gains nothing");
  calling.receive(live.now, addressed_to(&calling));
  ensure(!calling.established(), "a stranger welcomes nobody");
  live.victim->receive(live.now, addressed_to(live.victim.get()));
  ensure(!live.victim->error() && !live.victim->accept_stream(), "a stranger does not touch a connection");
}

}  // namespace
}  // namespace haul::core

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size > 0) haul::core::receive_from_stranger({data, size});
  return 0;
}
