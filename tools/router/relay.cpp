// The router as a UDP relay. Like a NAT, it gives each client a socket of its own towards the target.
#include <sys/epoll.h>

#include <asio/io_context.hpp>
#include <map>
#include <tuple>

#include "base/descriptor.hpp"
#include "net/udp_socket.hpp"
#include "tools/common/listening.hpp"
#include "tools/router/ends.hpp"
#include "wire/header.hpp"

namespace haul::tools {
namespace {

using asio::ip::udp;

// Within the usual limit on open files. Beyond it, a new client replaces the one that has been silent
// longest.
constexpr std::size_t kMaxClients = 1000;
constexpr Duration kMinSilence = 10s;
constexpr std::size_t kMaxReadsPerSocket = 8;
constexpr std::uint32_t kListenerId = 0;

// IPv4 where a name has both, since more servers answer there. A wildcard, as `ready` shows it, is this host.
udp::endpoint resolve_target(asio::io_context& context, const HostPort& target) {
  udp::endpoint found = resolve(target);
  if (found.address().is_unspecified()) {
    found.address(asio::ip::make_address(found.address().is_v4() ? "127.0.0.1" : "::1"));
  } else if (found.address().is_v6()) {
    std::error_code error;
    const auto others = udp::resolver(context).resolve(udp::v4(), target.host, "0", error);
    if (!error) found.address(others.begin()->endpoint().address());
  }
  return net::to_endpoint(net::to_address(found));
}

auto key_of(const Address& address) { return std::tuple(address.port, address.ip, address.scope); }

class Relay final : public Ends {
 public:
  Relay(const HostPort& listen, const HostPort& target, const router::LinkConfig& link)
      : target_(net::to_address(resolve_target(context_, target))),
        listener_(context_.get_executor(), resolve(listen)),
        haul_is_responsive_(link.queue.protects_haul.value_or(true)) {
    const udp::endpoint bound = net::to_endpoint(listener_.local_address());
    const bool takes_loopback = bound.address().is_unspecified() && is_target_local();
    if (bound.port() == target_.port && (takes_loopback || listener_.local_address() == target_)) {
      throw UsageError("--to names the router's own address, so packets would go round in a circle");
    }
    watch(listener_, kListenerId);
  }

  void announce_to(Output& output) const override {
    announce(output, net::to_endpoint(listener_.local_address()));
  }
  std::vector<int> descriptors() const override { return {poller_.get()}; }

  bool read(std::size_t /*index*/, Time /*now*/, Arrivals& arrivals) override {
    std::array<epoll_event, 64> events;
    const int count = ::epoll_wait(poller_.get(), events.data(), events.size(), 0);
    bool drained = count < std::ssize(events);
    for (int i = 0; i < count; ++i) drained = read_socket(events[i].data.u32, arrivals) && drained;
    return drained;
  }

  void write(Direction direction, std::span<router::Packet> packets) override {
    while (!packets.empty()) {
      const auto client = clients_.find(packets[0].flow);
      Datagrams run = take_run(packets);
      if (client == clients_.end()) continue;
      run.route = direction == kForward ? Route{.remote = target_} : client->second.route;
      net::UdpSocket& socket = direction == kForward ? client->second.socket : listener_;
      if (socket.send({&run, 1}) == 0) ++past_drops_;
    }
  }

  std::uint64_t host_drops() override {
    std::uint64_t drops = past_drops_ + listener_.drops();
    for (auto& [id, client] : clients_) drops += client.socket.drops();
    return drops;
  }

 private:
  struct Client {
    net::UdpSocket socket;
    Route route;
    Time heard_at;
  };

  bool is_target_local() const { return net::to_endpoint(target_).address().is_loopback(); }

  void watch(net::UdpSocket& socket, std::uint32_t id) {
    epoll_event event{.events = EPOLLIN, .data = {.u32 = id}};
    if (::epoll_ctl(poller_.get(), EPOLL_CTL_ADD, socket.native_handle(), &event) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot watch a socket");
    }
  }

  bool read_socket(std::uint32_t id, Arrivals& arrivals) {
    const auto client = clients_.find(id);
    if (id != kListenerId && client == clients_.end()) return true;
    for (std::size_t reads = 0; reads < kMaxReadsPerSocket; ++reads) {
      const auto messages = (id == kListenerId ? listener_ : client->second.socket).receive(buffer_);
      for (std::size_t i = 0; i < messages.size(); ++i) {
        const Time time = buffer_.arrival(i);
        if (id != kListenerId) {
          if (messages[i].route.remote == target_) add_packets(messages[i], time, id, arrivals[kBack]);
        } else if (const auto sender = client_at(messages[i].route, time)) {
          add_packets(messages[i], time, *sender, arrivals[kForward]);
        } else {
          ++past_drops_;
        }
      }
      if (messages.size() < buffer_.capacity()) return true;
    }
    return false;
  }

  void add_packets(const Datagrams& run, Time time, std::uint32_t client,
                   std::vector<router::TimedPacket>& list) {
    clients_.at(client).heard_at = time;
    // An empty run is one empty datagram, which other protocols do send.
    for (std::size_t i = 0, count = std::max<std::size_t>(1, run.count()); i < count; ++i) {
      const Bytes datagram = run[i];
      list.push_back({time,
                      {.bytes = {datagram.begin(), datagram.end()},
                       .size = static_cast<std::uint32_t>(datagram.size()) + run.route.remote.header_size(),
                       .flow = client,
                       .ecn = run.ecn,
                       .responsive = haul_is_responsive_ && wire::read_header(datagram)}});
    }
  }

  // Empty if there is no room for another.
  std::optional<std::uint32_t> client_at(const Route& route, Time now) {
    if (const auto known = ids_.find(key_of(route.remote)); known != ids_.end()) {
      clients_.at(known->second).route = route;
      return known->second;
    }
    if (clients_.size() >= kMaxClients && !forget_most_silent(now)) return std::nullopt;
    const udp::endpoint target = net::to_endpoint(target_);
    const auto local =
        is_target_local() ? udp::endpoint(target.address(), 0) : udp::endpoint(target.protocol(), 0);
    if (++last_id_ == kListenerId) ++last_id_;
    try {
      Client client{{context_.get_executor(), local}, route, now};
      watch(client.socket, last_id_);
      clients_.emplace(last_id_, std::move(client));
    } catch (const std::system_error&) {
      forget_most_silent(now);  // out of files or ports; the client's next try may then succeed
      return std::nullopt;
    }
    return ids_[key_of(route.remote)] = last_id_;
  }

  bool forget_most_silent(Time now) {
    const auto oldest =
        std::ranges::min_element(clients_, {}, [](const auto& each) { return each.second.heard_at; });
    if (oldest == clients_.end() || now - oldest->second.heard_at < kMinSilence) return false;
    past_drops_ += oldest->second.socket.drops();
    ids_.erase(key_of(oldest->second.route.remote));
    clients_.erase(oldest);
    return true;
  }

  // Takes as many of the leading packets as can go in one message.
  Datagrams take_run(std::span<router::Packet>& packets) {
    const router::Packet& first = packets[0];
    const std::size_t segment_size = first.bytes.size();
    std::size_t size = 0;
    std::size_t count = 0;
    for (const router::Packet& next : packets.first(std::min(packets.size(), net::UdpSocket::kMaxSegments))) {
      const bool matches =
          next.flow == first.flow && next.ecn == first.ecn && next.bytes.size() <= segment_size;
      const bool fits = size == count * segment_size && size + next.bytes.size() <= net::UdpSocket::kMaxBytes;
      if (count > 0 && (!matches || !fits || next.bytes.empty())) break;
      std::copy(next.bytes.begin(), next.bytes.end(), outgoing_.begin() + size);
      size += next.bytes.size();
      ++count;
    }
    packets = packets.subspan(count);
    return {.bytes = {outgoing_.data(), size}, .segment_size = segment_size, .ecn = first.ecn};
  }

  asio::io_context context_;  // never run: it would wake for every packet
  Descriptor poller_ = opened(::epoll_create1(EPOLL_CLOEXEC), "cannot watch sockets");
  Address target_;
  net::UdpSocket listener_;
  bool haul_is_responsive_;

  std::map<std::uint32_t, Client> clients_;
  std::map<decltype(key_of({})), std::uint32_t> ids_;
  std::uint32_t last_id_ = kListenerId;
  std::uint64_t past_drops_ = 0;

  net::ReceiveBuffer buffer_{32};
  std::array<std::uint8_t, 64_KiB> outgoing_;
};

}  // namespace

std::unique_ptr<Ends> open_relay(const HostPort& listen, const HostPort& target,
                                 const router::LinkConfig& link) {
  try {
    return std::make_unique<Relay>(listen, target, link);
  } catch (const std::system_error& error) {
    throw listen_failure(listen, error.code());
  }
}

}  // namespace haul::tools
