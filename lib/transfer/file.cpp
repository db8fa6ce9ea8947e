#include "transfer/file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "transfer/errors.hpp"

namespace haul::transfer {

Status status_of(int file) {
  Status status{};
  if (::fstat(file, &status) != 0) fail_with_errno("cannot look at it");
  return status;
}

std::optional<Status> status_at(int folder, const std::string& name) {
  Status status{};
  if (::fstatat(folder, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0) return status;
  if (errno != ENOENT) fail_with_errno("cannot look at it");
  return std::nullopt;
}

Timestamp modified(const Status& status) {
  return {status.st_mtim.tv_sec, static_cast<std::uint32_t>(status.st_mtim.tv_nsec)};
}

bool is_unchanged(const Status& before, const Status& after) {
  return before.st_size == after.st_size && modified(before) == modified(after) &&
         before.st_ctim.tv_sec == after.st_ctim.tv_sec && before.st_ctim.tv_nsec == after.st_ctim.tv_nsec;
}

std::string link_target(int folder, const std::string& name) {
  std::array<char, kMaxLinkTarget> target;
  const ssize_t size = ::readlinkat(folder, name.c_str(), target.data(), target.size());
  if (size < 0) fail_with_errno("cannot read the link");
  return {target.data(), static_cast<std::size_t>(size)};
}

void set_mode(int file, std::uint32_t mode) {
  // Some file systems have no modes, and a folder that is somebody else's can still take files.
  if (::fchmod(file, mode) != 0 && errno != EPERM && errno != EOPNOTSUPP)
    fail_with_errno("cannot set its mode");
}

void set_modified(int file, Timestamp time, const char* name) {
  const std::array<timespec, 2> times = {timespec{0, UTIME_OMIT}, timespec{time.seconds, time.nanoseconds}};
  const int result =
      name ? ::utimensat(file, name, times.data(), AT_SYMLINK_NOFOLLOW) : ::futimens(file, times.data());
  if (result != 0 && errno != EPERM && errno != EOPNOTSUPP) fail_with_errno("cannot set its time");
}

std::size_t read_at(int file, std::uint64_t offset, MutableBytes buffer) {
  std::size_t total = 0;
  while (total < buffer.size()) {
    const ssize_t count = ::pread(file, &buffer[total], buffer.size() - total, offset + total);
    if (count == 0) break;
    if (count < 0 && errno != EINTR) fail_with_errno("cannot read");
    if (count > 0) total += count;
  }
  return total;
}

void write_at(int file, std::uint64_t offset, Bytes bytes) {
  for (std::size_t total = 0; total < bytes.size();) {
    const ssize_t count = ::pwrite(file, &bytes[total], bytes.size() - total, offset + total);
    if (count < 0 && errno != EINTR) fail_with_errno("cannot write");
    if (count > 0) total += count;
  }
}

void write_all(int pipe, Bytes bytes) {
  if (write_whole(pipe, bytes) != 0) fail_with_errno("cannot write");
}

Bytes zeros(std::uint64_t at_most) {
  // Not const, which would put it into the program's file.
  static std::array<std::uint8_t, 64_KiB> block;
  return Bytes(block).first(std::min<std::uint64_t>(at_most, block.size()));
}

std::uint64_t next_data(int file, std::uint64_t offset, std::uint64_t end) {
  const off_t found = ::lseek(file, offset, SEEK_DATA);
  if (found < 0) return errno == ENXIO ? end : offset;
  return std::min<std::uint64_t>(found, end);
}

std::uint64_t next_hole(int file, std::uint64_t offset, std::uint64_t end) {
  const off_t found = ::lseek(file, offset, SEEK_HOLE);
  return found < 0 ? end : std::min<std::uint64_t>(found, end);
}

}  // namespace haul::transfer
