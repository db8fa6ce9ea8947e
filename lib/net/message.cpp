#include "net/message.hpp"

#include <netinet/udp.h>

#include <cstring>

#include "base/socket_address.hpp"

namespace haul::net {
namespace {

constexpr int kEcnBits = 3;

void read_control(const cmsghdr& control, Message::Received& out) {
  const void* data = CMSG_DATA(&control);
  const auto is = [&](int level, int type) {
    return control.cmsg_level == level && control.cmsg_type == type;
  };
  if (is(SOL_UDP, UDP_GRO)) {
    out.datagrams.segment_size = copied_from<int>(data);
  } else if (is(SOL_SOCKET, SCM_TIMESTAMPNS)) {
    const auto stamp = copied_from<timespec>(data);
    out.stamp = std::chrono::seconds(stamp.tv_sec) + Duration(stamp.tv_nsec);
  } else if (is(IPPROTO_IP, IP_TOS)) {  // a byte here, though an int when sent
    out.datagrams.ecn = static_cast<Ecn>(copied_from<std::uint8_t>(data) & kEcnBits);
  } else if (is(IPPROTO_IPV6, IPV6_TCLASS)) {
    out.datagrams.ecn = static_cast<Ecn>(copied_from<int>(data) & kEcnBits);
  } else if (is(IPPROTO_IP, IP_PKTINFO)) {
    out.datagrams.route.local = address_of(copied_from<in_pktinfo>(data).ipi_spec_dst, 0);
  } else if (is(IPPROTO_IPV6, IPV6_PKTINFO)) {
    const auto info = copied_from<in6_pktinfo>(data);
    out.datagrams.route.local = address_of(info.ipi6_addr, info.ipi6_ifindex, 0);
  }
}

}  // namespace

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
  header.msg_namelen = write_address(run.route.remote, socket_is_v6, reinterpret_cast<sockaddr*>(&name_));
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
    add_control(header, IPPROTO_IP, IP_PKTINFO, in_pktinfo{.ipi_spec_dst = v4_ip_of(local)});
  } else {
    add_control(header, IPPROTO_IPV6, IPV6_PKTINFO,
                in6_pktinfo{copied_from<in6_addr>(local.ip.data()), local.scope});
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
