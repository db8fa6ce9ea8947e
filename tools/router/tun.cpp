// The router between two TUN devices.
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cstring>

#include "base/descriptor.hpp"
#include "router/offload.hpp"
#include "tools/common/failure.hpp"
#include "tools/router/ends.hpp"

namespace haul::tools {
namespace {

constexpr std::size_t kMaxPacketsPerRead = 1024;
// The kernel's default of 500 is only a few milliseconds of a fast link.
constexpr int kDeviceQueueLength = 20'000;

constexpr unsigned kTcpOffloads = TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6 | TUN_F_TSO_ECN;
constexpr unsigned kUdpOffloads = 0x20 | 0x40;  // TUN_F_USO4 and TUN_F_USO6, from Linux 6.2

// struct virtio_net_hdr, whose own header is not valid C++.
struct OffloadHeader {
  static constexpr std::uint8_t kPartialChecksum = 1;
  enum Segments : std::uint8_t { kNone = 0, kTcpV4 = 1, kTcpV6 = 4, kUdp = 5 };

  std::uint8_t flags = 0;
  std::uint8_t segments = kNone;
  std::uint16_t headers_size = 0;
  std::uint16_t segment_size = 0;
  std::uint16_t checksum_start = 0;
  std::uint16_t checksum_offset = 0;
};

ifreq request_for(const std::string& name) {
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  return request;
}

class Device {
 public:
  Device(const std::string& name, const router::LinkConfig& link)
      : file_(opened(::open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC), "cannot open /dev/net/tun")),
        haul_is_responsive_(link.queue.protects_haul.value_or(false)) {
    ifreq request = request_for(name);
    request.ifr_flags = IFF_TUN | IFF_NO_PI | IFF_VNET_HDR;
    if (::ioctl(file_.get(), TUNSETIFF, &request) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot open the TUN device " + name);
    }
    name_ = request.ifr_name;
    // A receiver can only notice corruption in a packet whose checksum was complete before.
    if (link.corrupt > 0) {
      set_offloads(0);
    } else if (has_udp_offload_ = set_offloads(kTcpOffloads | kUdpOffloads); !has_udp_offload_) {
      set_offloads(kTcpOffloads);
    }
    // These are refused to the unprivileged owner of a device, for whom an administrator has set it up.
    const Descriptor socket =
        opened(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "cannot configure a TUN device");
    request.ifr_qlen = kDeviceQueueLength;
    ::ioctl(socket.get(), SIOCSIFTXQLEN, &request);
    request.ifr_mtu = static_cast<int>(link.mtu);
    if (link.mtu > router::LinkConfig().mtu) ::ioctl(socket.get(), SIOCSIFMTU, &request);
  }
  // A persistent device would keep them for its next user.
  ~Device() { set_offloads(0); }

  const std::string& name() const { return name_; }
  int descriptor() const { return file_.get(); }

  bool read(Time now, std::vector<router::TimedPacket>& arrivals) {
    while (arrivals.size() < kMaxPacketsPerRead) {
      OffloadHeader header;
      const std::array<iovec, 2> parts{{{&header, sizeof(header)}, {incoming_.data(), incoming_.size()}}};
      const ssize_t size = ::readv(file_.get(), parts.data(), parts.size());
      if (size < 0 && errno == EAGAIN) return true;
      if (size < 0 && (errno == EBADFD || errno == EFAULT))
        throw Failure("the TUN device " + name_ + " is gone");
      if (size <= static_cast<ssize_t>(sizeof(header))) return false;
      take(header, MutableBytes(incoming_).first(std::min(size - sizeof(header), incoming_.size())), now,
           arrivals);
    }
    return false;
  }

  void write(std::span<router::Packet> packets) {
    for (router::Packet& packet : packets) router::settle(packet);
    while (!packets.empty()) packets = packets.subspan(write_run(packets));
  }

 private:
  bool set_offloads(unsigned long offloads) { return ::ioctl(file_.get(), TUNSETOFFLOAD, offloads) == 0; }

  void take(const OffloadHeader& header, MutableBytes ip, Time now,
            std::vector<router::TimedPacket>& arrivals) {
    const auto add = [&](std::vector<std::uint8_t> bytes, router::Checksum checksum) {
      arrivals.push_back({now, router::packet_from_ip(std::move(bytes), checksum, haul_is_responsive_)});
    };
    if ((header.flags & OffloadHeader::kPartialChecksum) == 0) {
      return add({ip.begin(), ip.end()}, router::Checksum::kComplete);
    }
    const auto layout = router::layout_of(ip);
    const std::size_t checksum_at = header.checksum_start + header.checksum_offset;
    if (!layout || layout->transport == 0 || layout->checksum() != checksum_at) {
      // The checksum is inside a tunnel, say, so it is finished here.
      if (checksum_at + 2 > ip.size()) return;
      const std::uint16_t sum = router::sum_of(ip.subspan(header.checksum_start));
      router::set_word(ip, checksum_at, sum == 0xffff ? sum : ~sum);
      return add({ip.begin(), ip.end()}, router::Checksum::kComplete);
    }
    if (header.segments == OffloadHeader::kNone || header.segment_size == 0) {
      return add({ip.begin(), ip.end()}, router::Checksum::kPartial);
    }
    for (auto& segment : router::split(ip, *layout, header.segment_size)) {
      add(std::move(segment), router::Checksum::kPartial);
    }
  }

  // Returns how many packets it took. A device that is down refuses them, as a cut cable would.
  std::size_t write_run(std::span<router::Packet> packets) {
    std::vector<std::uint8_t>& first = packets[0].bytes;
    OffloadHeader header;
    parts_ = {{&header, sizeof(header)}, {first.data(), first.size()}};
    std::size_t count = 1;
    if (router::has_partial_checksum(packets[0])) {
      const router::IpLayout layout = router::layout_of(first).value();
      header.flags = OffloadHeader::kPartialChecksum;
      header.checksum_start = layout.transport;
      header.checksum_offset = layout.checksum() - layout.transport;
      if (layout.protocol == router::kTcp || has_udp_offload_) count = router::joinable(packets, layout);
      if (count > 1) join(packets.first(count), layout, header);
    }
    [[maybe_unused]] const ssize_t written =
        ::writev(file_.get(), parts_.data(), static_cast<int>(parts_.size()));
    return count;
  }

  void join(std::span<router::Packet> run, const router::IpLayout& layout, OffloadHeader& header) {
    const auto tcp_kind = layout.is_v6 ? OffloadHeader::kTcpV6 : OffloadHeader::kTcpV4;
    header.segments = layout.protocol == router::kTcp ? tcp_kind : OffloadHeader::kUdp;
    header.headers_size = layout.payload;
    header.segment_size = run[0].bytes.size() - layout.payload;
    router::join_headers(run, layout);
    for (router::Packet& packet : run.subspan(1)) {
      parts_.push_back({&packet.bytes[layout.payload], packet.bytes.size() - layout.payload});
    }
  }

  Descriptor file_;
  std::string name_;
  bool haul_is_responsive_;
  bool has_udp_offload_ = false;
  std::array<std::uint8_t, 64_KiB + 40> incoming_;  // IPv6 does not count its header in the length
  std::vector<iovec> parts_;
};

class Tun final : public Ends {
 public:
  Tun(const PerDirection<std::string>& names, const router::LinkConfig& link)
      : devices_{{{names[0], link}, {names[1], link}}} {}

  void announce_to(Output& output) const override {
    const auto& [first, second] = devices_;
    output.say(fmt::format("Carrying IP between {} and {}.", first.name(), second.name()));
    output.event("ready", {{"address", first.name() + ',' + second.name()}});
  }

  std::vector<int> descriptors() const override {
    return {devices_[0].descriptor(), devices_[1].descriptor()};
  }
  bool read(std::size_t index, Time now, Arrivals& arrivals) override {
    return devices_[index].read(now, arrivals[index]);
  }
  void write(Direction direction, std::span<router::Packet> packets) override {
    devices_[direction == kForward ? 1 : 0].write(packets);
  }
  // A device's counters are out of reach once it is in another namespace. Its long queue shows as lateness
  // well before it overflows.
  std::uint64_t host_drops() override { return 0; }

 private:
  PerDirection<Device> devices_;
};

std::string advice_for(int error) {
  switch (error) {
    case EPERM:
    case EACCES:
      return "--tun needs root or CAP_NET_ADMIN. With --listen and --to, the router needs neither.";
    case ENOENT:
    case ENODEV: return "Load the tun module, or give this container /dev/net/tun.";
    case EBUSY: return "Another program is using that device.";
    case EINVAL: return "That name is not allowed, or belongs to another kind of device.";
    default: return {};
  }
}

}  // namespace

std::unique_ptr<Ends> open_tun(const PerDirection<std::string>& names, const router::LinkConfig& link) {
  try {
    return std::make_unique<Tun>(names, link);
  } catch (const std::system_error& error) {
    throw Failure(error.what(), advice_for(error.code().value()));
  }
}

}  // namespace haul::tools
