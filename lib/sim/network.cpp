#include "sim/network.hpp"

namespace haul::sim {
namespace {

// A packet's tag holds its direction in the low bit, and above that how many links it has entered.
constexpr std::uint32_t kHop = 2;

std::string too_many_packets() {
  return "a scenario may have " + std::to_string(Network::kMaxUnderWay) +
         " packets under way at once; lower the rates, round trips or buffers, or use a larger packet";
}

}  // namespace

Network::Network(const Scenario& scenario)
    : in_link_(2 * scenario.links.size()), agenda_(2 * scenario.links.size() + scenario.flows.size()) {
  Random seeds(scenario.seed);
  for (const router::LinkConfig& config : scenario.links) {
    links_.emplace_back(config, kStart, seeds.next()).on_drop([this](const router::Packet& packet) {
      ++flows_[packet.flow].counts.lost;
    });
    links_.emplace_back(router::reversed(config), kStart, seeds.next());
  }
  for (const Flow& flow : scenario.flows) add_flow(scenario, flow, seeds.next());
}

void Network::add_flow(const Scenario& scenario, const Flow& flow, std::uint64_t seed) {
  const std::size_t index = flows_.size();
  Traffic::Send send = [this, index](Time now, Direction direction, router::Packet&& packet) {
    if (direction == Direction::kForward) ++flows_[index].counts.sent;
    packet.flow = index;
    packet.tag = static_cast<std::uint32_t>(direction);
    forward(now, std::move(packet));
  };
  Member& member = flows_.emplace_back();
  member.traffic = (flow.rate ? make_constant_rate : make_transfer)(scenario, flow, seed, std::move(send));
  if (flow.rtt) member.rest_delay = (*flow.rtt - round_trip_of_links(scenario, flow)) / 2;
  auto& [there, back] = member.ways;
  for (const std::size_t link : flow.path) {
    there.links.push_back(2 * link);
    back.links.insert(back.links.begin(), 2 * link + 1);
  }
  schedule_flow(index);
}

Network::Snapshot Network::run_until(Duration time) {
  const Time end = kStart + time;
  for (Agenda::Entry next = agenda_.next(); next.due < end; next = agenda_.next()) {
    if (next.actor < links_.size()) {
      wake_link(next.due, next.actor);
    } else {
      wake_flow(next.due, next.actor - links_.size());
    }
  }
  Snapshot snapshot{.time = time};
  for (std::size_t link = 0; link < links_.size(); link += 2) {
    snapshot.links.push_back(links_[link].counters(end));
  }
  for (const Member& flow : flows_) snapshot.flows.push_back({flow.counts, flow.traffic->totals(end)});
  return snapshot;
}

std::vector<Outcome> Network::outcomes() const {
  std::vector<Outcome> outcomes;
  outcomes.reserve(flows_.size());
  for (const Member& flow : flows_) outcomes.push_back(flow.traffic->outcome());
  return outcomes;
}

void Network::forward(Time now, router::Packet&& packet) {
  if (under_way_ >= kMaxUnderWay) throw std::invalid_argument(too_many_packets());
  const std::size_t flow = packet.flow;
  Way& way = flows_[flow].ways[packet.tag % kHop];
  const std::size_t hop = packet.tag / kHop;
  if (hop < way.links.size()) {
    packet.tag += kHop;
    const std::size_t link = way.links[hop];
    links_[link].send(now, std::move(packet));
    schedule_link(link);
  } else {
    ++under_way_;
    const bool was_empty = way.rest.empty();
    way.rest.push(now + flows_[flow].rest_delay, std::move(packet));
    if (was_empty) schedule_flow(flow);
  }
}

void Network::wake_link(Time now, std::size_t link) {
  while (auto packet = links_[link].receive(now)) forward(now, std::move(*packet));
  schedule_link(link);
}

void Network::wake_flow(Time now, std::size_t flow) {
  Member& member = flows_[flow];
  auto& [there, back] = member.ways;
  for (; there.rest.deadline() <= now; --under_way_) {
    const router::Packet packet = there.rest.pop();
    member.counts.arrived_bytes += packet.size;
    if (packet.ecn == Ecn::kCongested) ++member.counts.marked;
    member.traffic->receive(now, Direction::kForward, packet);
  }
  for (; back.rest.deadline() <= now; --under_way_) {
    member.traffic->receive(now, Direction::kBack, back.rest.pop());
  }
  member.traffic->act(now);
  schedule_flow(flow);
}

void Network::schedule_link(std::size_t link) {
  under_way_ -= std::exchange(in_link_[link], links_[link].packets());
  under_way_ += in_link_[link];
  agenda_.set(link, links_[link].deadline());
}

void Network::schedule_flow(std::size_t flow) {
  const auto& [there, back] = flows_[flow].ways;
  agenda_.set(links_.size() + flow,
              std::min({flows_[flow].traffic->deadline(), there.rest.deadline(), back.rest.deadline()}));
}

}  // namespace haul::sim
