// The handshake's parameters and its refusal. See docs/protocol.md.
#pragma once

#include <optional>
#include <string>

#include "wire/header.hpp"

namespace haul::wire {

// Longer than any answer, so that a listener amplifies nothing.
constexpr std::size_t kMinHelloSize = 256;
constexpr std::size_t kMaxApplicationSize = 64;
constexpr std::size_t kMaxParametersSize = 128;  // as written here
constexpr std::uint32_t kMinPacketSize = 576;
constexpr std::uint32_t kMaxPacketSize = 65535;

// The payload of both Noise messages.
struct Parameters {
  ConnectionId connection = 0;  // for packets to the writer
  std::uint64_t ciphers = 0;    // a bit for each: those on offer in a hello, the choice in a welcome
  std::uint32_t max_packet_size = 0;
  std::uint64_t stream_limit = 0;
  std::string application;
  std::uint64_t socket_room = 0;  // bytes of packets that can wait at the writer; 0 if it does not say

  friend bool operator==(const Parameters&, const Parameters&) = default;
};

// Zeros may follow the parameters.
void write_parameters(Writer& out, const Parameters& parameters);
std::optional<Parameters> read_parameters(Bytes payload);

enum class Refusal : std::uint8_t { kKey = 1, kVersion = 2, kApplication = 3, kCipher = 4, kBusy = 5 };
constexpr std::size_t kRefusalSize = kHeaderSize + 1;

// Whether a datagram is a hello of any version.
bool is_hello(Bytes datagram);
// In the hello's own version, whichever that is.
void write_refusal(Writer& out, Bytes hello, Refusal reason);

}  // namespace haul::wire
