#include "transfer/partial.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <random>
#include <thread>

#include "transfer/channel.hpp"
#include "transfer/errors.hpp"
#include "transfer/names.hpp"

namespace haul::transfer {
namespace {

// Long enough for a writer whose sender has died to notice.
constexpr Duration kPatience = 3 * Channel::kStallTime;
// For one that has the whole file, and waits for its disk.
constexpr Duration kPatienceWithAFlush = 60s;
constexpr Duration kRetryEvery = 10ms;
constexpr std::uint32_t kOwnerMayWrite = S_IRUSR | S_IWUSR;
constexpr int kOpenFlags = O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;

// A file system without locks grants them all.
bool set_lock(int file, short type, off_t byte) {
  struct flock range = {.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
  return ::fcntl(file, F_OFD_SETLK, &range) == 0 || (errno != EAGAIN && errno != EACCES);
}

off_t source_mark(const Entry& entry) {
  const std::uint64_t time = static_cast<std::uint64_t>(entry.modified.seconds) * std::nano::den;
  constexpr std::uint64_t kSpread = 0x9e3779b97f4a7c15;
  return static_cast<off_t>(1 + ((time + entry.modified.nanoseconds + entry.size * kSpread) >> 2));
}

bool has_other_mark(int file, off_t mark) {
  struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = 1, .l_len = 0};
  return ::fcntl(file, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK && range.l_start != mark;
}

// Calls `attempt` until it succeeds or patience ends, and tells which. `attempt` may change the patience.
template <typename Attempt>
bool keep_trying(const Duration& patience, Attempt attempt) {
  for (Duration waited{}; !attempt(); waited += kRetryEvery) {
    if (waited >= patience) return false;
    std::this_thread::sleep_for(kRetryEvery);
  }
  return true;
}

bool still_has_name(const Status& status, int folder, const std::string& name) {
  const std::optional<Status> named = status_at(folder, name);
  return named && named->st_ino == status.st_ino;
}

}  // namespace

bool looks_like(const Status& status, const Entry& entry) {
  return entry.kind == Kind::kFile && S_ISREG(status.st_mode) &&
         static_cast<std::uint64_t>(status.st_size) == entry.size && modified(status) == entry.modified;
}

std::unique_ptr<Partial> Partial::claim(const Folder::Handle& folder, const Entry& entry,
                                        const std::function<bool()>& is_wanted) {
  const std::string name = partial_name(entry.name);
  const off_t mark = source_mark(entry);
  std::unique_ptr<Partial> claimed;
  Duration patience = kPatience;
  keep_trying(patience, [&] {
    if (!is_wanted()) return true;
    Descriptor file(::openat(folder->get(), name.c_str(), kOpenFlags | O_EXCL, kOwnerMayWrite));
    const bool is_new = static_cast<bool>(file);
    if (!is_new && errno != EEXIST) fail_with_errno("cannot create");
    if (!is_new) file = Descriptor(::openat(folder->get(), name.c_str(), kOpenFlags & ~O_CREAT));
    if (!file) return errno != ENOENT;

    const bool is_locked = set_lock(file.get(), F_WRLCK, 0);
    if (has_other_mark(file.get(), mark)) return true;
    const Status status = status_of(file.get());
    if (looks_like(status, entry)) patience = kPatienceWithAFlush;
    if (!is_locked || !still_has_name(status, folder->get(), name)) return false;
    // What somebody else has put there could be a way to read the file, or to have another overwritten.
    if (!is_new && (!S_ISREG(status.st_mode) || status.st_nlink != 1 || status.st_uid != ::geteuid()))
      return true;
    set_lock(file.get(), F_RDLCK, mark);
    claimed = std::make_unique<Partial>(folder, name, std::move(file), status.st_size, entry.size, false);
    // The other may have renamed its own just before this one was made.
    if (is_new && !is_wanted()) claimed.reset();
    return true;
  });
  return claimed;
}

std::unique_ptr<Partial> Partial::make_private(const Folder::Handle& folder) {
  std::random_device random;
  std::string name = partial_name(std::to_string(std::uint64_t{random()} << 32 | random()));
  Descriptor file(::openat(folder->get(), name.c_str(), kOpenFlags | O_EXCL, kOwnerMayWrite));
  if (!file) fail_with_errno("cannot create");
  return std::make_unique<Partial>(folder, std::move(name), std::move(file), 0, 0, true);
}

Partial::Partial(Folder::Handle folder, std::string name, Descriptor file, std::uint64_t size,
                 std::uint64_t final_size, bool is_private)
    : folder_(std::move(folder)),
      name_(std::move(name)),
      file_(std::move(file)),
      write_back_(file_.get(), final_size),
      size_(size),
      is_private_(is_private) {}

Partial::~Partial() {
  if (is_private_ || size_ == 0) discard();
}

void Partial::write(std::uint64_t offset, Bytes bytes) {
  unpark();
  write_at(file(), offset, bytes);
  const std::uint64_t end = offset + bytes.size();
  size_ = std::max(size_, end);
  write_back_.advance_to(end);
}

void Partial::write_hole(std::uint64_t offset, std::uint64_t length) {
  // Past the end there is a hole already.
  if (offset >= size_) return;
  unpark();
  const std::uint64_t end = std::min(size_, offset + length);
  if (::fallocate(file(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, end - offset) == 0) return;
  for (; offset < end; offset += zeros(end - offset).size()) write_at(file(), offset, zeros(end - offset));
}

void Partial::park() noexcept {
  Status status{};
  if (parked_ || ::fstat(file(), &status) != 0) return;
  parked_ = status;
  set_lock(file(), F_UNLCK, 0);
}

void Partial::unpark() {
  if (!parked_) return;
  if (!keep_trying(kPatience, [&] { return set_lock(file(), F_WRLCK, 0); }) ||
      !is_unchanged(*parked_, status_of(file())) || !still_has_name(*parked_, folder_->get(), name_)) {
    has_name_ = false;
    throw FileError("another transfer of the same file took over");
  }
  parked_.reset();
}

void Partial::seal(std::uint64_t size, std::uint32_t mode, Timestamp time) {
  unpark();
  if (size != size_ && ::ftruncate(file(), size) != 0) fail_with_errno("cannot write");
  size_ = size;
  mode_ = mode;
  // Until it has its name, a later transfer must be able to open it.
  set_mode(file(), mode | kOwnerMayWrite);
  set_modified(file(), time);
}

void Partial::publish(const std::string& name, bool may_replace) {
  const int folder = folder_->get();
  int result = ::renameat2(folder, name_.c_str(), folder, name.c_str(), may_replace ? 0 : RENAME_NOREPLACE);
  if (result != 0 && errno == EINVAL) {
    // Not every file system can rename without replacing.
    result = ::linkat(folder, name_.c_str(), folder, name.c_str(), 0);
    if (result == 0) discard();
  }
  if (result != 0) fail_with_errno("cannot give it its name");
  has_name_ = false;
  if ((mode_ & kOwnerMayWrite) != kOwnerMayWrite) set_mode(file(), mode_);
}

void Partial::discard() noexcept {
  try {
    if (has_name_) unpark();
  } catch (const FileError&) {
    return;  // it is another transfer's now
  }
  if (std::exchange(has_name_, false)) ::unlinkat(folder_->get(), name_.c_str(), 0);
}

}  // namespace haul::transfer
