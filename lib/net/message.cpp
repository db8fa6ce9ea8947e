#include "net/message.hpp"

#include <netinet/udp.h>

#include <cstring>

namespace haul::net {
namespace {

constexpr int kEcnBits = 3;
constexpr std::size_t kV4Offset = Address::kV4Prefix.size();

template <typename T>
T load(const void* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof(value));
  return value;
}

Address from_v4(in_addr ip, std::uint16_t port) {
  return Address::v4(load<std::array<std::uint8_t, 4>>(&ip), port);
}

Address from_v6(const in6_addr& ip, std::uint32_t scope, std::uint16_t port) {
  return {
      .ip = load<decltype(Address::ip)>(&ip), .scope = IN6_IS_ADDR_LINKLOCAL(&ip) ? scope : 0, .port = port};
}

void read_control(const cmsghdr& control, Message::Received& out) {
  const void* data = CMSG_DATA(&control);
  const auto is = [&](int level, int type) {
    return control.cmsg_level == level && control.cmsg_type == type;
  };
  if (is(SOL_UDP, UDP_GRO)) {
    out.datagrams.segment_size = load<int>(data);
  } else if (is(SOL_SOCKET, SCM_TIMESTAMPNS)) {
    const auto stamp = load<timespec>(data);
    out.stamp = std::chrono::seconds(stamp.tv_sec) + Duration(stamp.tv_nsec);
  } else if (is(IPPROTO_IP, IP_TOS)) {  // a byte here, though an int when sent
    out.datagrams.ecn = static_cast<Ecn>(load<std::uint8_t>(data) & kEcnBits);
  } else if (is(IPPROTO_IPV6, IPV6_TCLASS)) {
    out.datagrams.ecn = static_cast<Ecn>(load<int>(data) & kEcnBits);
  } else if (is(IPPROTO_IP, IP_PKTINFO)) {
    out.datagrams.route.local = from_v4(load<in_pktinfo>(data).ipi_spec_dst, 0);
  } else if (is(IPPROTO_IPV6, IPV6_PKTINFO)) {
    const auto info = load<in6_pktinfo>(data);
    out.datagrams.route.local = from_v6(info.ipi6_addr, info.ipi6_ifindex, 0);
  }
}

}  // namespace

Address read_address(const sockaddr* address) {
  if (address->sa_family == AF_INET) {
    const auto v4 = load<sockaddr_in>(address);
    return from_v4(v4.sin_addr, ntohs(v4.sin_port));
  }
  if (address->sa_family != AF_INET6) return {};
  const auto v6 = load<sockaddr_in6>(address);
  return from_v6(v6.sin6_addr, v6.sin6_scope_id, ntohs(v6.sin6_port));
}

socklen_t Message::write_name(const Address& address, bool socket_is_v6) {
  if (socket_is_v6 || !address.is_v4()) {
    name_ = {.sin6_family = AF_INET6,
             .sin6_port = htons(address.port),
             .sin6_addr = load<in6_addr>(address.ip.data()),
             .sin6_scope_id = address.scope};
    return sizeof(name_);
  }
  const sockaddr_in v4{.sin_family = AF_INET,
                       .sin_port = htons(address.port),
                       .sin_addr = load<in_addr>(&address.ip[kV4Offset])};
  std::memcpy(&name_, &v4, sizeof(v4));
  return sizeof(v4);
}

template <typename T>
void Message::add_control(msghdr& header, int level, int type, const T& value) {
  auto* control = reinterpret_cast<cmsghdr*>(&control_[header.msg_controllen]);
  std::memset(control, 0, CMSG_SPACE(sizeof(value)));
  control->cmsg_len = CMSG_LEN(sizeof(value));
  control->cmsg_level = level;
  control->cmsg_type = type;
  std::memcpy(CMSG_DATA(control), &value, sizeof(value));
  header.msg_controllen += CMSG_SPACE(sizeof(value));
}

msghdr Message::for_sending(const Datagrams& run, bool socket_is_v6) {
  msghdr header = for_receiving(run.bytes);
  header.msg_namelen = write_name(run.route.remote, socket_is_v6);
  header.msg_controllen = 0;
  if (run.count() > 1)
    add_control(header, SOL_UDP, UDP_SEGMENT, static_cast<std::uint16_t>(run.segment_size));

  // The destination's family decides which options count, not the socket's.
  const bool is_v4 = run.route.remote.is_v4();
  if (run.ecn != Ecn::kNotCapable) {
    add_control(header, is_v4 ? IPPROTO_IP : IPPROTO_IPV6, is_v4 ? IP_TOS : IPV6_TCLASS,
                static_cast<int>(run.ecn));
  }
  const Address& local = run.route.local;
  if (local.ip == Address{}.ip || local.is_v4() != is_v4) return header;
  if (is_v4) {
    add_control(header, IPPROTO_IP, IP_PKTINFO,
                in_pktinfo{.ipi_spec_dst = load<in_addr>(&local.ip[kV4Offset])});
  } else {
    add_control(header, IPPROTO_IPV6, IPV6_PKTINFO,
                in6_pktinfo{load<in6_addr>(local.ip.data()), local.scope});
  }
  return header;
}

msghdr Message::for_receiving(MutableBytes buffer) {
  payload_ = {buffer.data(), buffer.size()};
  msghdr header{};
  header.msg_name = &name_;
  header.msg_namelen = sizeof(name_);
  header.msg_iov = &payload_;
  header.msg_iovlen = 1;
  header.msg_control = control_.data();
  header.msg_controllen = control_.size();
  return header;
}

Message::Received Message::read(mmsghdr& filled) {
  msghdr& header = filled.msg_hdr;
  const std::size_t size = (header.msg_flags & (MSG_TRUNC | MSG_CTRUNC)) != 0 ? 0 : filled.msg_len;
  Received out{.datagrams = {.bytes = {static_cast<std::uint8_t*>(header.msg_iov->iov_base), size},
                             .route = {.remote = read_address(static_cast<sockaddr*>(header.msg_name))}}};
  for (cmsghdr* control = CMSG_FIRSTHDR(&header); control != nullptr;
       control = CMSG_NXTHDR(&header, control)) {
    read_control(*control, out);
  }
  if (out.datagrams.segment_size == 0) out.datagrams.segment_size = size;
  return out;
}

}  // namespace haul::net
