#include "tools/perf/findings.hpp"

#include <algorithm>
#include <map>

namespace haul::tools::perf {
namespace {

void append(std::vector<Duration>& all, const std::vector<Duration>& more) {
  all.insert(all.end(), more.begin(), more.end());
}

Load busier(const Load& a, const Load& b) { return a.running >= b.running ? a : b; }

void add_sender(Statistics& sum, const Statistics& sender) {
  for (const auto counter : kRunCounters) sum.*counter += sender.*counter;
  for (const auto wait : kRunWaits) sum.*wait += sender.*wait;
  if (sender.feedback) sum.feedback = sender.feedback;
  if (sender.packet_size >= sum.packet_size) {
    sum.packet_size = sender.packet_size;
    sum.packet_size_settled = sender.packet_size_settled;
  }
}

// Those packets did cross the path.
void forgive(Measurement& measurement, std::uint64_t socket_drops) {
  const std::uint64_t dropped = std::min(socket_drops, measurement.packets_lost);
  measurement.packets_lost -= dropped;
  measurement.packets_acked += dropped;
}

}  // namespace

Findings findings_of(std::span<const Flow> flows, bool reverse) {
  Findings findings{.reverse = reverse};
  RunEvidence& evidence = findings.evidence;
  std::vector<Measurement> measurements;
  std::map<std::string, std::uint64_t> drops_by_socket;
  for (const Flow& flow : flows) {
    if (flow.reverse != reverse) continue;
    findings.silence = measurements.empty() ? flow.ran.silence : std::min(findings.silence, flow.ran.silence);
    findings.largest_packet = std::max(findings.largest_packet, flow.ran.largest_packet);
    measurements.push_back(flow.ran.measurement);
    add_sender(evidence.sender, flow.ran.sender);
    evidence.sender_load = busier(evidence.sender_load, flow.ran.load);
    evidence.receiver_load = busier(evidence.receiver_load, flow.received.load);
    evidence.receiver_socket_buffer = flow.received.socket_buffer;
    std::uint64_t& drops = drops_by_socket[flow.received.socket];
    drops = std::max(drops, flow.received.socket_drops);
    findings.packets_received += flow.received.packets;
    findings.packets_reordered += flow.received.reordered;
    append(findings.idle_rtt, flow.idled.rtt);
    append(findings.loaded_rtt, flow.ran.rtt);
    append(findings.data_queue, flow.ran.data_queue);
    append(findings.ack_queue, flow.ran.ack_queue);
    append(findings.rtt_at_loss, flow.ran.rtt_at_loss);
  }
  for (const auto& [socket, drops] : drops_by_socket) evidence.receiver_socket_drops += drops;

  findings.total = total_of(measurements);
  evidence.duration = findings.total.duration;
  evidence.sender.controller = findings.total.cc;
  evidence.sender.rtt = findings.total.rtt;
  evidence.sender.min_rtt = findings.total.min_rtt;
  forgive(findings.total, evidence.receiver_socket_drops);
  return findings;
}

Measurement on_the_path(const Flow& flow, const Findings& findings) {
  Measurement measurement = flow.ran.measurement;
  const RunEvidence& all = findings.evidence;
  const double share =
      double(measurement.packets_lost) / double(std::max<std::uint64_t>(all.sender.packets_lost, 1));
  forgive(measurement, std::uint64_t(std::min(share, 1.0) * double(all.receiver_socket_drops)));
  return measurement;
}

Rate Findings::carried() const {
  const double bytes = double(evidence.sender.packets_acked) * evidence.sender.packet_size;
  return total.duration > Duration::zero() ? Rate::of(bytes, total.duration) : Rate();
}

void Findings::add(const Probing& probing) {
  const Probed& probed = probing.probed;
  evidence.sender.packet_size = probed.sender.packet_size;
  evidence.sender.packet_size_settled = probed.sender.packet_size_settled;
  if (probing.received.socket_drops * 10 > probed.sender.packets_lost) {
    why_no_path = "the receiver's socket overflowed during the probe";
  } else if (std::max(probed.load.running, probing.received.load.running) > 0.7) {
    why_no_path = "a processor could not keep up with the probe";
  } else if (probed.path.is_shared) {
    why_no_path = "other traffic keeps a queue on the path";
  } else if (probed.path.calm_losses.packets <= 0 && !probed.path.rate) {
    why_no_path = "the probe was cut short";
  } else {
    path = probed.path;
  }
  if (path && path->rate > Rate()) {
    evidence.utilisation = carried() / *path->rate / std::max(0.1, 1 - path->random_losses.share());
  }
}

}  // namespace haul::tools::perf
