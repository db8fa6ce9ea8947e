#include "tools/common/listening.hpp"

#include <fmt/core.h>
#include <ifaddrs.h>
#include <net/if.h>

#include <asio/io_context.hpp>
#include <asio/ip/host_name.hpp>
#include <cstring>

namespace haul::tools {
namespace {

using asio::ip::udp;

// A host's name often means nothing to other hosts, so an address makes the better guess.
std::string outward_address() {
  ifaddrs* interfaces = nullptr;
  std::string found;
  if (::getifaddrs(&interfaces) != 0) return asio::ip::host_name();
  for (const ifaddrs* each = interfaces; each != nullptr && found.empty(); each = each->ifa_next) {
    const bool outward = (each->ifa_flags & (IFF_RUNNING | IFF_LOOPBACK)) == IFF_RUNNING;
    if (!outward || each->ifa_addr == nullptr || each->ifa_addr->sa_family != AF_INET) continue;
    udp::endpoint endpoint;
    std::memcpy(endpoint.data(), each->ifa_addr, sizeof(sockaddr_in));
    found = endpoint.address().to_string();
  }
  ::freeifaddrs(interfaces);
  return found.empty() ? asio::ip::host_name() : found;
}

}  // namespace

udp::endpoint resolve(const HostPort& address) {
  asio::io_context context;
  std::error_code error;
  if (address.host.empty()) {
    udp::socket trial(context);
    trial.open(udp::v6(), error);
    return {error ? udp::v4() : udp::v6(), address.port};
  }
  const auto found = udp::resolver(context).resolve(address.host, std::to_string(address.port),
                                                    udp::resolver::numeric_service, error);
  if (error) throw Failure(fmt::format("cannot find the host \"{}\": {}", address.host, error.message()));
  return found.begin()->endpoint();
}

HostPort host_port_of(const udp::endpoint& endpoint) {
  asio::ip::address address = endpoint.address();
  if (address.is_v6() && address.to_v6().is_v4_mapped()) {
    address = asio::ip::make_address_v4(asio::ip::v4_mapped, address.to_v6());
  }
  return {address.to_string(), endpoint.port()};
}

Listener listen(const asio::any_io_executor& executor, const HostPort& address, const Options& options) {
  return listen(std::span(&executor, 1), address, options);
}

Listener listen(std::span<const asio::any_io_executor> executors, const HostPort& address,
                const Options& options) {
  const asio::ip::udp::endpoint endpoint = resolve(address);
  try {
    return {executors, endpoint, options};
  } catch (const std::system_error& failure) {
    throw listen_failure(host_port_of(endpoint), failure.code());
  }
}

Failure listen_failure(const HostPort& address, std::error_code error) {
  std::string advice;
  switch (error.value()) {
    case EADDRINUSE:
      advice = "Another program has that port. Stop it, or choose another with --listen.";
      break;
    case EACCES: advice = "Ports below 1024 need privileges. Choose another with --listen."; break;
    case EADDRNOTAVAIL: advice = "--listen takes an address of this host, or :PORT for all of them."; break;
    default: break;
  }
  return Failure(fmt::format("cannot listen on {} (UDP): {}", address.to_string(), error.message()), advice);
}

void announce(Output& output, const udp::endpoint& bound) { announce(output, bound, std::nullopt, {}); }

void announce(Output& output, const udp::endpoint& bound, const std::optional<SharedKey>& made_key,
              std::string_view client_command) {
  HostPort address = host_port_of(bound);
  Fields fields{{"address", address.to_string()}};
  std::string text = fmt::format("Listening on {} (UDP).", address.to_string());
  if (made_key) {
    if (bound.address().is_unspecified()) address.host = outward_address();
    const std::string word =
        address.host.find(':') == std::string::npos ? address.to_string() : "'" + address.to_string() + "'";
    text +=
        fmt::format(" No key was given, so here is a new one. At the other end, run:\n\n  HAUL_KEY={} {}\n",
                    made_key->to_string(), fmt::format(fmt::runtime(client_command), word));
    fields.add("key", made_key->to_string());
  }
  output.say(text);
  output.event("ready", fields);
}

}  // namespace haul::tools
