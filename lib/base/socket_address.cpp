#include "base/socket_address.hpp"

namespace haul {

Address address_of(in_addr ip, std::uint16_t port) {
  return Address::v4(copied_from<std::array<std::uint8_t, 4>>(&ip), port);
}

Address address_of(const in6_addr& ip, std::uint32_t scope, std::uint16_t port) {
  return {.ip = copied_from<decltype(Address::ip)>(&ip),
          .scope = IN6_IS_ADDR_LINKLOCAL(&ip) ? scope : 0,
          .port = port};
}

Address read_address(const sockaddr* address) {
  if (address->sa_family == AF_INET) {
    const auto v4 = copied_from<sockaddr_in>(address);
    return address_of(v4.sin_addr, ntohs(v4.sin_port));
  }
  if (address->sa_family != AF_INET6) return {};
  const auto v6 = copied_from<sockaddr_in6>(address);
  return address_of(v6.sin6_addr, v6.sin6_scope_id, ntohs(v6.sin6_port));
}

in_addr v4_ip_of(const Address& address) {
  return copied_from<in_addr>(&address.ip[Address::kV4Prefix.size()]);
}

socklen_t write_address(const Address& address, bool mapped, sockaddr* to) {
  const auto write = [to](const auto& structure) -> socklen_t {
    std::memcpy(to, &structure, sizeof(structure));
    return sizeof(structure);
  };
  if (address.is_v4() && !mapped) {
    return write(
        sockaddr_in{.sin_family = AF_INET, .sin_port = htons(address.port), .sin_addr = v4_ip_of(address)});
  }
  return write(sockaddr_in6{.sin6_family = AF_INET6,
                            .sin6_port = htons(address.port),
                            .sin6_addr = copied_from<in6_addr>(address.ip.data()),
                            .sin6_scope_id = address.scope});
}

}  // namespace haul
