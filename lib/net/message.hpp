// Datagrams to and from the kernel's msghdr: see udp(7), ip(7) and ipv6(7).
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>

#include "base/datagram.hpp"

namespace haul::net {

// All that one msghdr points to, the payload aside.
class Message {
 public:
  struct Received {
    Datagrams datagrams;  // without the local port, and without the local address unless the socket asked
    Duration stamp{};     // on the wall clock; zero if there is none
  };

  msghdr for_sending(const Datagrams& run, bool socket_is_v6);
  msghdr for_receiving(MutableBytes buffer);
  // For a header from for_receiving(). A message that was cut short comes out empty.
  static Received read(mmsghdr& filled);

 private:
  // A segment size, a traffic class, a local address and a timestamp.
  static constexpr std::size_t kControlSize =
      2 * CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(in6_pktinfo)) + CMSG_SPACE(sizeof(timespec));

  template <typename T>
  void add_control(msghdr& header, int level, int type, const T& value);

  sockaddr_in6 name_;
  iovec payload_;
  alignas(cmsghdr) std::array<std::uint8_t, kControlSize> control_;
};

}  // namespace haul::net
