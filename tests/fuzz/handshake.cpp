// What a peer that holds the key can put inside a hello or a welcome.
#include "tests/fuzz/ensure.hpp"
#include "tests/support/pair.hpp"

namespace haul::core {
namespace {

constexpr auto kPattern = crypto::Pattern::kSharedKey;
constexpr Time kNow{1h};
constexpr std::size_t kLargestPayload = 1000;

std::vector<std::uint8_t> packet_of(const wire::Header& header, Bytes message) {
  std::vector<std::uint8_t> packet(2 * kLargestPayload);
  wire::Writer out(packet);
  write_header(out, header);
  if (header.type == wire::PacketType::kHello) out.fixed(static_cast<std::uint8_t>(kPattern));
  out.bytes(message);
  packet.resize(out.size());
  return packet;
}

void say_hello(Bytes parameters) {
  std::vector<std::uint8_t> payload(parameters.begin(), parameters.end());
  payload.resize(kLargestPayload);
  const auto parsed = wire::read_parameters(payload);
  const wire::ConnectionId id = parsed ? parsed->connection : 1;
  crypto::Noise noise = start_noise(with_key(), true, kPattern, id, seeded(1).entropy);
  auto hello = packet_of({.type = wire::PacketType::kHello, .connection = id}, noise.write(payload).value());
  Acceptor acceptor(with_key(), nullptr, seeded(2));
  const auto outcome = acceptor.receive(kNow, {hello, hello.size(), {kClientAddress, kListenerAddress}});
  ensure(!outcome.connection, "a hello alone makes no connection");
}

void say_welcome(Bytes parameters) {
  std::vector<std::uint8_t> buffer(64_KiB);
  Connection client(kNow, Route{kListenerAddress}, with_key(), seeded(3));
  crypto::Noise noise = start_noise(with_key(), false, kPattern, client.id(), seeded(4).entropy);
  const Bytes hello = client.transmit(kNow, buffer, 1).bytes;
  ensure(noise.read(hello.subspan(wire::kHeaderSize + 1)).has_value(), "the hello is sound");
  auto welcome = packet_of({.type = wire::PacketType::kWelcome, .connection = client.id()},
                           noise.write(parameters).value());
  client.receive(kNow + 1ms, {welcome, welcome.size(), {kListenerAddress}});
  client.write(client.open_stream(), Bytes(buffer).first(20_KB));
  for (int batches = 0; !client.transmit(kNow + 1ms, buffer, 64).empty(); ++batches)
    ensure(batches < 1000, "sending ends");
}

}  // namespace
}  // namespace haul::core

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size > haul::core::kLargestPayload) return 0;
  haul::core::say_hello({data, size});
  haul::core::say_welcome({data, size});
  return 0;
}
