#include "base/descriptor.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace haul {

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

Descriptor duplicate(int descriptor) { return Descriptor(::fcntl(descriptor, F_DUPFD_CLOEXEC, 0)); }

Descriptor opened(int result, const char* what) {
  if (result < 0) throw std::system_error(errno, std::system_category(), what);
  return Descriptor(result);
}

int write_whole(int descriptor, Bytes bytes) {
  while (!bytes.empty()) {
    if (const ssize_t count = ::write(descriptor, bytes.data(), bytes.size()); count >= 0) {
      bytes = bytes.subspan(count);
    } else if (errno == EAGAIN) {  // ssh makes the descriptors that it shares with us non-blocking
      pollfd writable{descriptor, POLLOUT, 0};
      ::poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

}  // namespace haul
