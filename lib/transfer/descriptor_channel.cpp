#include "transfer/descriptor_channel.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>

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

  std::size_t read(MutableBytes buffer, std::size_t at_least, const OnStall& on_stall) override {
    std::size_t total = 0;
    for (bool may_stall = static_cast<bool>(on_stall); total < at_least;) {
      if (!wait(input_, POLLIN, may_stall ? static_cast<int>(milliseconds(kStallTime)) : -1)) {
        may_stall = false;
        on_stall();
        continue;
      }
      const ssize_t count = ::read(input_.get(), &buffer[total], buffer.size() - total);
      if (count == 0) break;
      if (count < 0) throw_unless_passing();
      if (count > 0) total += count;
    }
    return total;
  }

  void write(Bytes bytes) override {
    while (!bytes.empty()) {
      wait(output_, POLLOUT, -1);
      const ssize_t count = ::write(output_.get(), bytes.data(), bytes.size());
      if (count < 0) throw_unless_passing();
      if (count > 0) bytes = bytes.subspan(count);
    }
  }

  void finish() override {
    // Closing is not enough for a socket that is also the input.
    ::shutdown(output_.get(), SHUT_WR);
    output_ = Descriptor();
  }

  void cancel() override { ::eventfd_write(cancelled_.get(), 1); }

 private:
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
