#include "net/udp_socket.hpp"

#include <linux/filter.h>
#include <linux/sock_diag.h>
#include <netinet/udp.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <cmath>
#include <sstream>

#include "base/socket_address.hpp"
#include "net/io_memory.hpp"
#include "net/message.hpp"

namespace haul::net {
namespace {

using asio::ip::udp;

constexpr std::size_t kMessageSize = 64_KiB;
// Each pending ICMP error fails one call.
constexpr int kReceiveAttempts = 4;
constexpr double kRunLengthGain = 1.0 / 64;
constexpr Duration kLongestReading = 5us;
constexpr int kClockAttempts = 3;

Descriptor open_socket(const udp::endpoint& local) {
  return opened(::socket(local.protocol().family(), SOCK_DGRAM | SOCK_CLOEXEC, IPPROTO_UDP),
                "cannot open a UDP socket");
}

bool set_option(int socket, int level, int name, int value) {
  return ::setsockopt(socket, level, name, &value, sizeof(value)) == 0;
}

// The forcing option passes net.core.[rw]mem_max, but needs CAP_NET_ADMIN.
void set_buffer_size(int socket, int forcing_name, int name, std::size_t size) {
  const int wanted = static_cast<int>(std::min<std::size_t>(size, INT_MAX / 2));
  if (!set_option(socket, SOL_SOCKET, forcing_name, wanted)) set_option(socket, SOL_SOCKET, name, wanted);
}

// None of these is essential, so a refusal is no error. An IPv6 socket needs the IPv4 options too, for the
// IPv4 that it carries.
void set_ip_options(int socket, bool is_v6, bool is_wildcard) {
  // Sets DF and ignores ICMP's word on the MTU, which anyone can forge: the protocol probes for itself.
  set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
  set_option(socket, IPPROTO_IP, IP_RECVTOS, 1);
  if (is_v6) {
    set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    set_option(socket, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_PROBE);
    set_option(socket, IPPROTO_IPV6, IPV6_DONTFRAG, 1);
    set_option(socket, IPPROTO_IPV6, IPV6_RECVTCLASS, 1);
  }
  if (is_wildcard)
    set_option(socket, is_v6 ? IPPROTO_IPV6 : IPPROTO_IP, is_v6 ? IPV6_RECVPKTINFO : IP_PKTINFO, 1);
  set_option(socket, SOL_UDP, UDP_GRO, 1);
  set_option(socket, SOL_SOCKET, SO_TIMESTAMPNS, 1);
}

template <typename Call>
auto retry_interrupted(Call call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

// Stands in for sendmmsg or recvmmsg, and answers as they do.
template <typename Call>
int one_by_one(std::span<mmsghdr> messages, Call call) {
  int done = 0;
  for (mmsghdr& message : messages) {
    const ssize_t size = retry_interrupted([&] { return call(message.msg_hdr); });
    if (size < 0) return done > 0 ? done : -1;
    message.msg_len = static_cast<unsigned>(size);
    ++done;
  }
  return done;
}

void drop_front(Datagrams& run, std::size_t count) {
  run.bytes = run.bytes.subspan(std::min(run.bytes.size(), count * run.segment_size));
}

Datagrams alone(const Datagrams& run, std::size_t index) {
  return {run[index], run.segment_size, run.route, run.ecn};
}

// A pause between the two readings would look like a step of the wall clock, so they are made again.
void compare_clocks(ArrivalClock& clock) {
  Time before = Time::clock::now();
  for (int attempt = 1;; ++attempt) {
    const Duration wall = std::chrono::system_clock::now().time_since_epoch();
    const Time after = Time::clock::now();
    if (after - before <= kLongestReading || attempt == kClockAttempts) return clock.compare(wall, after);
    before = after;
  }
}

}  // namespace

udp::endpoint to_endpoint(const Address& address) {
  udp::endpoint endpoint;
  write_address(address, false, endpoint.data());
  return endpoint;
}

Address to_address(const udp::endpoint& endpoint) { return read_address(endpoint.data()); }

SystemCalls& system_calls() {
  static SystemCalls calls;
  return calls;
}

struct ReceiveBuffer::Storage {
  explicit Storage(std::size_t count)
      : bytes(count * kMessageSize), messages(count), headers(count), results(count), arrivals(count) {
    for (std::size_t i = 0; i < count; ++i) prepare(i);
  }
  void prepare(std::size_t i) {
    headers[i].msg_hdr = messages[i].for_receiving({bytes.at(i * kMessageSize), kMessageSize});
  }

  IoMemory bytes;
  std::vector<Message> messages;
  std::vector<mmsghdr> headers;
  std::vector<Datagrams> results;
  std::vector<Time> arrivals;
};

ReceiveBuffer::ReceiveBuffer(std::size_t messages) : storage_(std::make_unique<Storage>(messages)) {}
ReceiveBuffer::~ReceiveBuffer() = default;
std::size_t ReceiveBuffer::capacity() const { return storage_->headers.size(); }
Time ReceiveBuffer::arrival(std::size_t index) const { return storage_->arrivals[index]; }

UdpSocket::UdpSocket(const asio::any_io_executor& executor, const udp::endpoint& local,
                     const Settings& settings)
    : handle_(open_socket(local)), watcher_(executor), is_v6_(local.address().is_v6()) {
  set_ip_options(handle_.get(), is_v6_, local.address().is_unspecified());
  set_buffer_size(handle_.get(), SO_RCVBUFFORCE, SO_RCVBUF, settings.buffer_size);
  set_buffer_size(handle_.get(), SO_SNDBUFFORCE, SO_SNDBUF, settings.buffer_size);
  if (settings.share_port) set_option(handle_.get(), SOL_SOCKET, SO_REUSEPORT, 1);
  // A kernel without GSO would ignore the request and send one huge datagram, so ask first.
  has_gso_ = set_option(handle_.get(), SOL_UDP, UDP_SEGMENT, 0);

  if (::bind(handle_.get(), local.data(), local.size()) != 0) {
    const int error = errno;
    std::ostringstream what;
    what << "cannot bind UDP " << local;
    throw std::system_error(error, std::system_category(), what.str());
  }
  udp::endpoint bound = local;
  socklen_t bound_size = bound.size();
  ::getsockname(handle_.get(), bound.data(), &bound_size);
  local_ = to_address(bound);

  int granted = 0;
  socklen_t size = sizeof(granted);
  ::getsockopt(handle_.get(), SOL_SOCKET, SO_RCVBUF, &granted, &size);
  buffer_size_ = granted;
  compare_clocks(clock_);
  clock_.on_drained();
}

int UdpSocket::receive_messages(std::span<mmsghdr> messages) {
  if (has_batch_calls_) {
    const int count = retry_interrupted([&] {
      return system_calls().receive_many(handle_.get(), messages.data(), messages.size(), MSG_DONTWAIT,
                                         nullptr);
    });
    if (count >= 0 || errno != ENOSYS) return count;
    has_batch_calls_ = false;
  }
  return one_by_one(messages, [&](msghdr& header) {
    return system_calls().receive_one(handle_.get(), &header, MSG_DONTWAIT);
  });
}

std::span<const Datagrams> UdpSocket::receive(ReceiveBuffer& buffer, std::size_t max_messages) {
  ReceiveBuffer::Storage& storage = *buffer.storage_;
  const auto headers = std::span(storage.headers).first(std::min(max_messages, buffer.capacity()));
  int outcome = receive_messages(headers);
  for (int attempt = 1; outcome < 0 && errno != EAGAIN && attempt < kReceiveAttempts; ++attempt) {
    outcome = receive_messages(headers);
  }
  const std::size_t count = std::max(outcome, 0);
  if (count > 0) compare_clocks(clock_);
  for (std::size_t i = 0; i < count; ++i) {
    auto [datagrams, stamp] = Message::read(headers[i]);
    Address& local = datagrams.route.local;
    if (local == Address{}) local = local_;
    local.port = local_.port;
    datagrams_per_message_ +=
        (static_cast<double>(datagrams.count()) - datagrams_per_message_) * kRunLengthGain;
    storage.results[i] = datagrams;
    storage.arrivals[i] = clock_.arrival(stamp);
    storage.prepare(i);
  }
  if (count < headers.size()) clock_.on_drained();
  return std::span(storage.results).first(count);
}

int UdpSocket::send_messages(std::span<mmsghdr> messages) {
  if (has_batch_calls_) {
    const int count = retry_interrupted([&] {
      return system_calls().send_many(handle_.get(), messages.data(), messages.size(), MSG_DONTWAIT);
    });
    if (count >= 0 || errno != ENOSYS) return count;
    has_batch_calls_ = false;
  }
  return one_by_one(messages, [&](msghdr& header) {
    return system_calls().send_one(handle_.get(), &header, MSG_DONTWAIT);
  });
}

bool UdpSocket::fits_one_message(const Datagrams& run) const {
  const std::size_t count = run.count();
  return count <= 1 || (has_gso_ && count <= kMaxSegments && run.bytes.size() <= kMaxBytes);
}

// One message for each of the leading runs that fit in one. Answers as sendmmsg does.
int UdpSocket::send_runs(std::span<const Datagrams> runs) {
  std::array<Message, kMaxSegments> messages;
  std::array<mmsghdr, kMaxSegments> headers;
  std::size_t count = 0;
  for (; count < std::min(runs.size(), headers.size()) && fits_one_message(runs[count]); ++count) {
    headers[count] = {.msg_hdr = messages[count].for_sending(runs[count], is_v6_)};
  }
  return send_messages(std::span(headers).first(count));
}

// One message for each datagram. False if the socket filled up first.
bool UdpSocket::send_apart(Datagrams& run) {
  std::array<Datagrams, kMaxSegments> singles;
  while (!run.empty()) {
    const std::size_t count = std::min(run.count(), singles.size());
    for (std::size_t i = 0; i < count; ++i) singles[i] = alone(run, i);
    const int sent = send_runs(std::span(singles).first(count));
    if (sent < 0 && errno == EAGAIN) return false;
    drop_front(run, std::max(sent, 1));
  }
  return true;
}

// EIO and EINVAL also stand for a bad address or size, which one peer must not turn into slowness for all.
// GSO is to blame only if the run's first datagram goes by itself.
bool UdpSocket::give_up_gso(Datagrams& run) {
  const Datagrams first = alone(run, 0);
  if (send_runs({&first, 1}) < 0) return false;
  has_gso_ = false;
  drop_front(run, 1);
  return true;
}

std::size_t UdpSocket::send(std::span<Datagrams> batch) {
  std::size_t done = 0;
  while (done < batch.size()) {
    Datagrams& run = batch[done];
    if (!fits_one_message(run)) {
      if (!send_apart(run)) break;
      ++done;
    } else if (const int sent = send_runs(batch.subspan(done)); sent > 0) {
      done += sent;
    } else if ((errno == EIO || errno == EINVAL) && run.count() > 1 && give_up_gso(run)) {
      continue;
    } else if (errno == EAGAIN) {
      break;
    } else {
      ++done;  // EMSGSIZE, ENOBUFS, no route and the like are losses like any other
    }
  }
  return done;
}

void UdpSocket::steer_by_byte(std::size_t offset, std::size_t count) {
  // The program sees the UDP payload. A datagram that is too short goes to the first socket.
  std::array<sock_filter, 3> code{{
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, static_cast<std::uint32_t>(offset)),
      BPF_STMT(BPF_ALU | BPF_MOD | BPF_K, static_cast<std::uint32_t>(count)),
      BPF_STMT(BPF_RET | BPF_A, 0),
  }};
  const sock_fprog program{code.size(), code.data()};
  if (::setsockopt(handle_.get(), SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF, &program, sizeof(program)) != 0) {
    throw std::system_error(errno, std::system_category(), "cannot spread a UDP port over several sockets");
  }
}

UdpSocket::Watcher& UdpSocket::watcher() {
  if (is_open() && !watcher_.is_open()) watcher_.assign(handle_.get());
  return watcher_;
}

void UdpSocket::stop_watching() {
  if (watcher_.is_open()) watcher_.release();
}

void UdpSocket::close() {
  if (!is_open()) return;
  drops();
  stop_watching();
  handle_ = Descriptor();
}

std::uint64_t UdpSocket::drops() {
  std::array<std::uint32_t, SK_MEMINFO_VARS> info{};
  socklen_t size = sizeof(info);
  if (is_open() && ::getsockopt(handle_.get(), SOL_SOCKET, SO_MEMINFO, info.data(), &size) == 0) {
    const std::uint32_t before = std::exchange(dropped_messages_, info[SK_MEMINFO_DROPS]);
    drops_ += std::llround((dropped_messages_ - before) * datagrams_per_message_);
  }
  return drops_;
}

}  // namespace haul::net
