// IP packets through the router: cut up, queued, marked, stamped and joined again.
#include "router/link.hpp"
#include "router/offload.hpp"
#include "tests/fuzz/ensure.hpp"
#include "wire/codec.hpp"

namespace haul::router {
namespace {

void route(wire::Reader input) {
  const std::size_t segment_size = input.fixed<std::uint8_t>();
  const Bytes ip = input.rest();
  if (ip.empty()) return;
  Link link(
      {.rate = 1_Mbit,
       .mtu = 65535,
       .queue =
           {.kind = QueueConfig::Kind::kRed, .min = packets(1), .max = packets(3), .weight = 1, .ecn = true},
       .feedback = FeedbackConfig{.interval = 1ms}});
  const Time start = Time(5ms);
  const auto layout = layout_of(ip);
  const bool offloaded = segment_size > 0 && layout && layout->transport != 0;
  if (offloaded) {
    for (auto& segment : split(ip, *layout, segment_size))
      link.send(start, packet_from_ip(std::move(segment), Checksum::kPartial, true));
  } else {
    for (int i = 0; i < 4; ++i)
      link.send(start, packet_from_ip({ip.begin(), ip.end()}, Checksum::kComplete, true));
  }

  std::vector<Packet> out;
  while (auto packet = link.receive(Time(1h))) {
    settle(out.emplace_back(std::move(*packet)));
    ensure(offloaded || out.back().bytes.size() == ip.size(), "a packet keeps its size");
  }
  if (out.empty() || !has_partial_checksum(out[0])) return;
  const IpLayout joined = layout_of(out[0].bytes).value();
  if (const std::size_t count = joinable(out, joined); count > 1)
    join_headers(std::span(out).first(count), joined);
}

}  // namespace
}  // namespace haul::router

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  haul::router::route(haul::wire::Reader({data, size}));
  return 0;
}
