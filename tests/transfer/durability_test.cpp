// What reaches the disk, and when. This program's own flushing calls stand before the system's.
#include <sys/syscall.h>
#include <unistd.h>

#include <mutex>

#include "tests/transfer/fixture.hpp"

namespace {

// Gets the path of what is flushed, and returns an errno or 0. Set only while no transfer runs.
std::function<int(const std::filesystem::path&)> on_flush;

int flush_unless_failing(long call, int file) {
  const int error =
      on_flush ? on_flush(std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(file))) : 0;
  if (error == 0) return static_cast<int>(::syscall(call, file));
  errno = error;
  return -1;
}

}  // namespace

extern "C" int fsync(int file) { return flush_unless_failing(SYS_fsync, file); }
extern "C" int fdatasync(int file) { return flush_unless_failing(SYS_fdatasync, file); }
extern "C" int syncfs(int file) noexcept { return flush_unless_failing(SYS_syncfs, file); }

namespace haul::transfer {
namespace {

class Flushes : public TransferTest {
 protected:
  ~Flushes() override { on_flush = nullptr; }

  static void fail_flush_of(const std::string& name) {
    on_flush = [name](const fs::path& path) { return path.filename() == name ? EIO : 0; };
  }
};

TEST_F(Flushes, ComeBeforeTheNameAndAgainBeforeTheSenderEnds) {
  write_file(in / "a", "whole");
  std::mutex mutex;
  std::vector<std::string> seen;
  on_flush = [&](const fs::path& path) {
    const std::scoped_lock lock(mutex);
    seen.push_back(path.filename().string() + " while there is " + names_in(out));
    return 0;
  };
  auto [near, far] = make_channel_pair();
  Party sender(std::move(near), sending({.paths = {in / "a"}}));
  const Party receiver(std::move(far), receiving({.path = out}));
  EXPECT_EQ(sender.total().files_stored, 1U);
  const std::scoped_lock lock(mutex);
  ASSERT_GE(seen.size(), 2U);
  EXPECT_EQ(seen.front(), ".a.haul1-part while there is .a.haul1-part");
  EXPECT_EQ(seen.back(), "out while there is a");
}

TEST_F(Flushes, AreSharedBySmallFiles) {
  for (int count = 0; count < 200; ++count) write_file(in / std::to_string(count), "small");
  int flushes = 0;
  on_flush = [&](const fs::path& /*path*/) {
    // A disk that is slower than the sender, however busy the machine.
    while (std::distance(fs::directory_iterator(out), {}) < 200) std::this_thread::sleep_for(1ms);
    ++flushes;
    return 0;
  };
  EXPECT_EQ(transfer().sender.files_stored, 200U);
  EXPECT_LT(flushes, 50);
}

TEST_F(Flushes, ThatFailKeepTheOlderFileAndLetTheRestArrive) {
  write_file(in / "a", "newer");
  write_file(in / "b", "b");
  write_file(out / "a", "old");
  fail_flush_of(".a.haul1-part");
  const Outcome outcome = transfer();
  EXPECT_EQ(outcome.problems, "a: cannot flush it to disk: Input/output error\n");
  EXPECT_EQ(outcome.sender.failures, 1U);
  EXPECT_EQ(outcome.receiver.failures, 1U);
  EXPECT_EQ(read_file(out / "a"), "old");
  EXPECT_EQ(names_in(out), "a b");
}

// The system tells of a failed write only once.
TEST_F(Flushes, BeginBeforeALargeFileIsWholeAndTheirFailureIsNotForgotten) {
  write_file(in / "a", noise(20_MiB));
  std::atomic<int> flushes = 0;
  on_flush = [&](const fs::path& path) {
    return path.filename() == ".a.haul1-part" && ++flushes == 1 ? EIO : 0;
  };
  EXPECT_EQ(transfer().problems, "a: cannot flush it to disk: Input/output error\n");
  EXPECT_EQ(names_in(out), "");
  flushes = 1;
  EXPECT_EQ(transfer().sender.files_stored, 1U);
  EXPECT_EQ(flushes, 1 + 2);
}

TEST_F(Flushes, ThatFailForAFolderFailTheTransfer) {
  write_file(in / "d/a", "a");
  fail_flush_of("d");
  const Outcome outcome = transfer();
  EXPECT_TRUE(mentions(outcome.problems, "d: cannot flush it to disk"));
  EXPECT_GT(outcome.sender.failures, 0U);
}

TEST_F(Flushes, ThatFailForABatchGiveNoFileItsName) {
  for (int count = 0; count < 100; ++count) write_file(in / std::to_string(count), "small");
  on_flush = [](const fs::path& path) { return path.extension() == ".haul1-part" ? ENOSPC : 0; };
  EXPECT_EQ(transfer().sender.failures, 100U);
  EXPECT_EQ(names_in(out), "");
}

}  // namespace
}  // namespace haul::transfer
