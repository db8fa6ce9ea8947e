#pragma once

#include <cstdint>
#include <vector>

#include "base/datagram.hpp"

namespace haul::router {

struct Packet {
  static constexpr std::uint16_t kNotUdp = 0xffff;

  std::vector<std::uint8_t> bytes;
  std::uint32_t size = 0;     // on the link, IP header included, whatever `bytes` holds; above zero
  std::uint32_t flow = 0;     // CHOKe compares it
  std::uint32_t tag = 0;      // the driver's own
  std::uint16_t payload = 0;  // where the UDP payload starts in `bytes`, or kNotUdp
  Ecn ecn = Ecn::kNotCapable;
  bool responsive = true;  // SF-RED's class "TCP"

  MutableBytes udp_payload() {
    return payload > bytes.size() ? MutableBytes() : MutableBytes(bytes).subspan(payload);
  }
};

struct TimedPacket {
  Time time;
  Packet packet;
};

}  // namespace haul::router
