// What a peer that holds the key can put behind the cipher, while time passes and the application works.
#include "tests/fuzz/ensure.hpp"
#include "tests/support/rogue.hpp"

namespace haul::core {
namespace {

constexpr std::array kControllers{"auto", "kfast", "itcp", "cubic+", "nmkc", "bic"};
constexpr int kMostSteps = 200;

void act(Rogue& rogue, wire::Reader& script, std::uint64_t& packets_heard) {
  static std::array<std::uint8_t, 64_KiB> data;
  Connection& victim = *rogue.victim;
  const auto choice = script.fixed<std::uint8_t>();
  const auto amount = script.fixed<std::uint8_t>();
  const StreamId stream = choice / 16 % 4;
  switch (choice % 16) {
    case 0: rogue.now += amount * amount * 20us; break;
    case 1: victim.open_stream(); break;
    case 2: victim.write(stream, Bytes(data).first(amount * 256)); break;
    case 3: victim.read(stream, MutableBytes(data).first(amount * 256)); break;
    case 4: victim.finish(stream); break;
    case 5: amount % 2 == 0 ? victim.reset(stream) : victim.release(stream); break;
    case 6: rogue.address = Address::v4({192, 0, 2, amount}, 1000); break;
    case 7:
      if (amount == 0) victim.close();
      break;
    case 8:
    case 9:
      // Chance seldom writes an ACK that is allowed, and the controllers hear of nothing else.
      if (packets_heard > 0) {
        const std::array ranges{Range{packets_heard - 1 - amount % packets_heard, packets_heard}};
        rogue.send_frame(wire::Ack{.ranges = ranges,
                                   .delay = script.fixed<std::uint8_t>() * 100us,
                                   .received_at = script.fixed<std::uint32_t>() * 1us});
      }
      break;
    default: rogue.send(script.bytes(amount));
  }
  while (victim.accept_stream()) continue;
  packets_heard += rogue.listen();
  ensure(victim.finished() || victim.deadline() > rogue.now, "a connection that has done all it can sleeps");
}

void play(wire::Reader script) {
  Rogue rogue(
      with_key({.controller = controller(kControllers[script.fixed<std::uint8_t>() % kControllers.size()]),
                .max_streams = 8}));
  std::uint64_t packets_heard = 0;
  for (int step = 0; step < kMostSteps && !script.empty(); ++step) act(rogue, script, packets_heard);
}

}  // namespace
}  // namespace haul::core

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  haul::core::play(haul::wire::Reader({data, size}));
  return 0;
}
