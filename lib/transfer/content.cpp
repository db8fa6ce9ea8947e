#include "transfer/content.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <ctime>

namespace haul::transfer {
namespace {

constexpr const char* kChanged = "it changed while it was read";
// How long a silent pipe can hide that the transfer has ended.
constexpr int kPipePatienceMs = 500;

bool is_readable(int pipe, int within_ms) {
  pollfd readable{pipe, POLLIN, 0};
  return ::poll(&readable, 1, within_ms) > 0;
}

Descriptor open_source(const Source& source, Folder::Handle& folder) {
  // The name may have become a FIFO since it was listed, and opening that must not block.
  constexpr int kFlags = O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY;
  if (source.folder) folder = source.folder->open();
  Descriptor file(source.folder ? ::openat(folder->get(), source.entry.name.c_str(), kFlags | O_NOFOLLOW)
                                : ::open(source.location.c_str(), kFlags));
  if (!file) fail_with_errno("cannot read");
  return file;
}

}  // namespace

void ContentWriter::read_ahead(const Source& source) try {
  if (source.entry.size == 0) return;
  ::posix_fadvise(open_source(source, folder_ahead_).get(), 0, kMaxBody, POSIX_FADV_WILLNEED);
} catch (const FileError&) {
  return;  // its turn will tell
}

void ContentWriter::open(const Source& source) {
  offset_ = 0;
  hasher_.finish();
  file_ = Descriptor();
  file_ = open_source(source, folder_);
  status_ = status_of(file_.get());
  if (!S_ISREG(status_.st_mode)) throw FileError(kChanged);

  const bool has_holes = status_.st_blocks * S_BLKSIZE < status_.st_size;
  data_end_ = has_holes ? 0 : size();
  if (size() > kMaxBody) ::posix_fadvise(file_.get(), 0, 0, POSIX_FADV_SEQUENTIAL);
}

void ContentWriter::send_piece(std::uint64_t limit) {
  limit = std::min(limit, size());
  if (offset_ >= data_end_) {
    if (const Hole hole{next_data(file_.get(), offset_, limit) - offset_}; hole.length != 0) {
      hasher_.add(hole);
      outbox_.put(hole);
      return advance(hole.length, 0);
    }
    data_end_ = std::max(offset_ + 1, next_hole(file_.get(), offset_, size()));
  }
  // Pieces that end on round offsets make for the cheapest writes. A kill costs the one that is on its way.
  const std::uint64_t piece = std::clamp<std::uint64_t>(std::bit_floor(size() / 64), 32_KiB, kMaxBody);
  const std::uint64_t end = std::min({limit, data_end_, (offset_ / piece + 1) * piece});
  const MutableBytes space = outbox_.data_space().first(end - offset_);
  if (read_at(file_.get(), offset_, space) != space.size()) throw FileError(kChanged);
  send_data(space);
}

void ContentWriter::keep(std::uint64_t limit) {
  const Keep keep{limit - offset_};
  hasher_.add(keep);
  outbox_.put(keep);
  advance(keep.length, 0);
}

bool ContentWriter::has(std::uint64_t start, std::uint64_t end, const Digest& digest) {
  return end <= size() && checker_.digest(file_.get(), start, end - start) == digest;
}

void ContentWriter::end() {
  if (!is_unchanged(status_, status_of(file_.get()))) throw FileError(kChanged);
  outbox_.put(End{hasher_.finish(), modified(status_)});
}

bool ContentWriter::send_pipe(int pipe, const std::function<bool()>& is_wanted) {
  // With the usual 64 KiB, the two sides of a pipe spend their time waking each other.
  ::fcntl(pipe, F_SETPIPE_SZ, static_cast<int>(1_MiB));
  while (is_wanted()) {
    if (!is_readable(pipe, 0)) {
      outbox_.flush();
      if (!is_readable(pipe, kPipePatienceMs)) continue;
    }
    const MutableBytes space = outbox_.data_space();
    const ssize_t count = ::read(pipe, space.data(), space.size());
    if (count < 0 && errno != EINTR && errno != EAGAIN) fail_with_errno("cannot read");
    if (count > 0) send_data(space.first(count));
    if (count == 0) {
      outbox_.put(End{hasher_.finish(), {.seconds = std::time(nullptr)}});
      return true;
    }
  }
  return false;
}

void ContentWriter::send_data(Bytes bytes) {
  hasher_.add(bytes);
  outbox_.put(Data{bytes});
  advance(bytes.size(), bytes.size());
}

void ContentWriter::advance(std::uint64_t length, std::uint64_t moved) {
  offset_ += length;
  ledger_.update([&](TransferProgress& progress) {
    progress.bytes_done += length;
    progress.bytes_moved += moved;
  });
}

}  // namespace haul::transfer
