// Active queue management: which packets go before the buffer is full.
#pragma once

#include <memory>

#include "router/buffer.hpp"
#include "router/config.hpp"

namespace haul::router {

struct Verdict {
  bool drop_arrival = false;
  Packet* drop_queued = nullptr;
  bool may_mark = false;  // an ECN mark will do in place of each drop
};

class Discipline {
 public:
  virtual ~Discipline() = default;
  // `idle_packets`: how many the link could have sent while it stood idle since the last arrival.
  virtual Verdict judge(const Packet& arrival, Buffer& buffer, double idle_packets) = 0;
};

// Null for drop-tail. Throws std::invalid_argument where the thresholds do not suit the buffer.
std::unique_ptr<Discipline> make_discipline(const LinkConfig& link, std::uint64_t seed);

}  // namespace haul::router
