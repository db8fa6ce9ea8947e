#include "transfer/write_back.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "base/units.hpp"
#include "transfer/errors.hpp"

namespace haul::transfer {
namespace {

// Small steps keep the disk busy from the start.
constexpr std::uint64_t kStep = 2_MiB;
constexpr std::uint64_t kLeastWorthAFlush = 8_MiB;

}  // namespace

WriteBack::WriteBack(int file, std::uint64_t size)
    : file_(file), size_(size), left_at_next_flush_(size / 2) {}

void WriteBack::advance_to(std::uint64_t offset) {
  const std::uint64_t whole = offset - offset % kStep;
  if (whole <= started_) return;
  ::sync_file_range(file_, started_, whole - started_, SYNC_FILE_RANGE_WRITE);
  started_ = whole;

  // That reaches only the disk's own cache, which can be large. Emptying it each time that the rest of the
  // file has halved takes few flushes, and leaves little for the last.
  const std::uint64_t left = size_ - std::min(size_, offset);
  if (left > left_at_next_flush_ || left_at_next_flush_ < kLeastWorthAFlush) return;
  if (flush_.valid() && flush_.wait_for(0s) != std::future_status::ready) return;
  finish();
  left_at_next_flush_ = left / 2;
  flush_ = std::async([file = file_] { return ::fdatasync(file) == 0 || errno == EINVAL ? 0 : errno; });
}

void WriteBack::finish() {
  if (!flush_.valid()) return;
  errno = flush_.get();
  if (errno != 0) fail_with_errno("cannot flush it to disk");
}

}  // namespace haul::transfer
