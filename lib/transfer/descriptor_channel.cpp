#include "transfer/descriptor_channel.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>

#include "transfer/byte_ring.hpp"
#include "transfer/errors.hpp"

namespace haul::transfer {
namespace {

void throw_unless_passing() {
  if (errno == EPIPE || errno == ECONNRESET) throw Broken(TransferError::kCutShort);
  if (errno != EINTR && errno != EAGAIN) throw Broken({errno, std::generic_category()});
}

class DescriptorChannel final : public Channel {
 public:
  DescriptorChannel(Descriptor input, Descriptor output)
      : input_(std::move(input)), output_(std::move(output)), cancelled_(::eventfd(0, EFD_CLOEXEC)) {
    if (!cancelled_) throw std::system_error(errno, std::generic_category(), "eventfd");
  }

  Bytes peek(std::size_t at_least, const OnStall& on_stall) override {
    for (bool may_stall = static_cast<bool>(on_stall); in_.size() < at_least;) {
      if (!wait(input_, POLLIN, may_stall ? static_cast<int>(milliseconds(kStallTime)) : -1)) {
        may_stall = false;
        on_stall();
        continue;
      }
      const MutableBytes room = in_.space();
      const ssize_t count = ::read(input_.get(), room.data(), room.size());
      if (count == 0) break;
      count < 0 ? throw_unless_passing() : in_.produce(count);
    }
    return in_.data(at_least);
  }

  void consume(std::size_t count) override { in_.consume(count); }

  MutableBytes space() override { return out_.space(kPiece); }

  void commit(std::size_t count) override {
    out_.produce(count);
    if (out_.size() >= kBatch) flush();
  }

  void flush() override try {
    while (out_.size() != 0) {
      wait(output_, POLLOUT, -1);
      const Bytes bytes = out_.data();
      const ssize_t count = ::write(output_.get(), bytes.data(), bytes.size());
      count < 0 ? throw_unless_passing() : out_.consume(count);
    }
  } catch (const Broken&) {
    out_.consume(out_.size());  // space() counts on the room
    throw;
  }

  void finish() override {
    flush();
    // Closing is not enough for a socket that is also the input.
    ::shutdown(output_.get(), SHUT_WR);
    output_ = Descriptor();
  }

  void cancel() override { ::eventfd_write(cancelled_.get(), 1); }

 private:
  static constexpr std::size_t kCapacity = 1_MiB;

  // Returns false after the timeout.
  bool wait(const Descriptor& descriptor, short event, int timeout_ms) const {
    std::array<pollfd, 2> watched = {pollfd{descriptor.get(), event, 0}, pollfd{cancelled_.get(), POLLIN, 0}};
    int ready = 0;
    while ((ready = ::poll(watched.data(), watched.size(), timeout_ms)) < 0) throw_unless_passing();
    if (watched[1].revents != 0) throw Broken(std::make_error_code(std::errc::operation_canceled));
    return ready != 0;
  }

  Descriptor input_;
  Descriptor output_;
  Descriptor cancelled_;
  ByteRing in_{kCapacity, kPiece};
  ByteRing out_{kCapacity, kPiece};
};

}  // namespace

std::unique_ptr<Channel> make_channel(Descriptor input, Descriptor output) {
  return std::make_unique<DescriptorChannel>(std::move(input), std::move(output));
}

std::pair<std::unique_ptr<Channel>, std::unique_ptr<Channel>> make_channel_pair() {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends.data()) != 0) {
    throw std::system_error(errno, std::generic_category(), "socketpair");
  }
  const auto over = [](int end) { return make_channel(Descriptor(end), duplicate(end)); };
  return {over(ends[0]), over(ends[1])};
}

}  // namespace haul::transfer
