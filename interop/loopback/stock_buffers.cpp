// For LD_PRELOAD: gives one process the socket buffers of an unprivileged user on a stock host, without
// touching the host's sysctls.
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace {

constexpr int kStockLimit = 212992;  // net.core.rmem_max and wmem_max

}  // namespace

extern "C" int setsockopt(int socket, int level, int name, const void* value, socklen_t size) noexcept {
  if (level == SOL_SOCKET && (name == SO_RCVBUFFORCE || name == SO_SNDBUFFORCE)) {
    errno = EPERM;
    return -1;
  }
  int capped = 0;
  if (level == SOL_SOCKET && (name == SO_RCVBUF || name == SO_SNDBUF) && size == sizeof(capped)) {
    capped = std::min(*static_cast<const int*>(value), kStockLimit);
    value = &capped;
  }
  return static_cast<int>(::syscall(SYS_setsockopt, socket, level, name, value, size));
}
