// A non-blocking UDP socket that moves many datagrams per system call.
#pragma once

#include <sys/socket.h>

#include <asio/any_io_executor.hpp>
#include <asio/ip/udp.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "base/datagram.hpp"
#include "base/descriptor.hpp"
#include "net/arrival_clock.hpp"

namespace haul::net {

// IPv4-mapped addresses come out as plain IPv4.
asio::ip::udp::endpoint to_endpoint(const Address& address);
Address to_address(const asio::ip::udp::endpoint& endpoint);

// The calls that move datagrams. Tests replace them to inject faults.
struct SystemCalls {
  int (*send_many)(int, mmsghdr*, unsigned, int) = ::sendmmsg;
  int (*receive_many)(int, mmsghdr*, unsigned, int, timespec*) = ::recvmmsg;
  ssize_t (*send_one)(int, const msghdr*, int) = ::sendmsg;
  ssize_t (*receive_one)(int, msghdr*, int) = ::recvmsg;
};
SystemCalls& system_calls();

// Room for what one call receives. Sockets on one thread can share it.
class ReceiveBuffer {
 public:
  // Each message is one datagram, or a run that GRO has joined.
  explicit ReceiveBuffer(std::size_t messages = 16);
  ~ReceiveBuffer();
  std::size_t capacity() const;
  // When the system took in that result of the last receive(), on the steady clock. Never in the future.
  Time arrival(std::size_t index) const;

 private:
  friend class UdpSocket;
  struct Storage;
  std::unique_ptr<Storage> storage_;
};

class UdpSocket {
 public:
  // What GSO takes in one message.
  static constexpr std::size_t kMaxSegments = 64;
  static constexpr std::size_t kMaxBytes = 65507;

  struct Settings {
    std::size_t buffer_size = 32_MiB;  // asked of the system for each direction; it may give less
    bool share_port = false;           // SO_REUSEPORT
  };

  // Binds; [::] takes IPv4 too. Datagrams are never fragmented. Throws std::system_error.
  UdpSocket(const asio::any_io_executor& executor, const asio::ip::udp::endpoint& local,
            const Settings& settings);
  UdpSocket(const asio::any_io_executor& executor, const asio::ip::udp::endpoint& local)
      : UdpSocket(executor, local, Settings{}) {}
  UdpSocket(UdpSocket&&) = default;
  ~UdpSocket() { close(); }

  // Takes what has arrived, valid until the buffer's next use. Fewer than buffer.capacity() results mean
  // that nothing is left.
  std::span<const Datagrams> receive(ReceiveBuffer& buffer) { return receive(buffer, buffer.capacity()); }
  std::span<const Datagrams> receive(ReceiveBuffer& buffer, std::size_t max_messages);

  // Sends in order, each within kMaxSegments and kMaxBytes, and returns how many are dealt with: sent, or
  // refused by the system and so lost. If that is not all, the next may have been shortened by what did go;
  // wait until writable and pass the rest again.
  std::size_t send(std::span<Datagrams> batch);

  // Handlers take a std::error_code. A wait also completes if the socket is ready already.
  template <typename Handler>
  void async_wait_readable(Handler&& handler) {
    watcher().async_wait(Watcher::wait_read, std::forward<Handler>(handler));
  }
  template <typename Handler>
  void async_wait_writable(Handler&& handler) {
    watcher().async_wait(Watcher::wait_write, std::forward<Handler>(handler));
  }
  // Cancels the waits. Until the next one the socket does not wake the event loop, which otherwise it does
  // for every event of a kind that was ever waited for.
  void stop_watching();

  // Among the `count` sockets that share this port, in the order of their binding, a datagram goes to the
  // one whose index is its byte at `offset`, modulo `count`. Throws std::system_error.
  void steer_by_byte(std::size_t offset, std::size_t count);
  void close();

  bool is_open() const { return static_cast<bool>(handle_); }
  int native_handle() const { return handle_.get(); }
  const Address& local_address() const { return local_; }
  // Unix time less steady time, as of the last datagram.
  Duration wall_clock_offset() const { return clock_.offset(); }
  // The room for received datagrams, as the system counts it, and how many found none. The system
  // counts a joined run as one, so this scales its count by the length of the runs that did arrive.
  std::uint64_t buffer_size() const { return buffer_size_; }
  std::uint64_t drops();

 private:
  using Watcher = asio::posix::stream_descriptor;

  Watcher& watcher();
  int send_messages(std::span<mmsghdr> messages);
  int receive_messages(std::span<mmsghdr> messages);
  bool fits_one_message(const Datagrams& run) const;
  int send_runs(std::span<const Datagrams> runs);
  bool send_apart(Datagrams& run);
  bool give_up_gso(Datagrams& run);

  Descriptor handle_;
  Watcher watcher_;  // holds the handle only while it is watched
  Address local_;
  bool is_v6_;
  ArrivalClock clock_;
  bool has_gso_ = false;
  bool has_batch_calls_ = true;
  std::uint64_t buffer_size_ = 0;
  std::uint64_t drops_ = 0;
  std::uint32_t dropped_messages_ = 0;
  double datagrams_per_message_ = 1;  // of late
};

}  // namespace haul::net
