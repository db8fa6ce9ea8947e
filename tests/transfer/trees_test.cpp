// A real sender and a real receiver.
#include <fcntl.h>
#include <unistd.h>

#include "tests/transfer/fixture.hpp"

namespace haul::transfer {
namespace {

void change_byte(const fs::path& path, std::uint64_t offset) {
  const auto time = fs::last_write_time(path);
  std::string content = read_file(path);
  content[offset] = static_cast<char>(~content[offset]);
  write_file(path, content);
  fs::last_write_time(path, time);
}

Status look_at(const fs::path& path) { return status_at(AT_FDCWD, path).value(); }

using Trees = TransferTest;

TEST_F(Trees, ArriveWithModesTimesAndLinksAndAreThenSkipped) {
  write_file(in / "top/sub/a", noise(600_KiB));
  write_file(in / "top/empty", "");
  fs::create_directory(in / "top/hollow");
  fs::create_symlink("../nowhere", in / "top/link");
  fs::permissions(in / "top/sub/a", fs::perms{0451});
  fs::permissions(in / "top/hollow", fs::perms{0510});
  const std::vector<std::string> paths = {"top/sub/a", "top/empty", "top/hollow",
                                          "top/link",  "top/sub",   "top"};
  for (const std::string& path : paths) set_modified(AT_FDCWD, {-5, 123456789}, (in / path).c_str());

  const Outcome first = transfer();
  EXPECT_EQ(first.sender.files_stored, 3U);
  EXPECT_EQ(first.sender.bytes_moved, 600_KiB);
  const Outcome second = transfer();
  EXPECT_EQ(second.sender.files_skipped, 3U);
  EXPECT_EQ(second.sender.bytes_moved, 0U);

  EXPECT_EQ(names_in(out), names_in(in));
  EXPECT_TRUE(read_file(out / "top/sub/a") == noise(600_KiB));
  EXPECT_EQ(fs::read_symlink(out / "top/link"), "../nowhere");
  for (const std::string& path : paths) {
    EXPECT_EQ(look_at(out / path).st_mode, look_at(in / path).st_mode) << path;
    EXPECT_EQ(modified(look_at(out / path)), (Timestamp{-5, 123456789})) << path;
  }
  fs::permissions(in / "top/hollow", fs::perms::owner_all);
  fs::permissions(out / "top/hollow", fs::perms::owner_all);
}

TEST_F(Trees, ReplaceWhatHasChangedButNoFolder) {
  for (const char* name : {"file", "link", "folder/x"}) write_file(out / name, "old");
  for (const char* name : {"file", "folder"}) write_file(in / name, "newer");
  fs::create_symlink("file", in / "link");
  EXPECT_EQ(transfer().problems, "folder: a folder has that name\n");
  EXPECT_EQ(read_file(out / "link"), "newer");
  EXPECT_EQ(names_in(out), "file folder folder/x link");
}

TEST_F(Trees, ClearAwayTheLinkThatAKillLeft) {
  fs::create_symlink("new", in / "link");
  fs::create_symlink("old", out / "link");
  fs::create_symlink("half", out / "..link.haul1-part.haul1-part");
  EXPECT_EQ(transfer().problems, "");
  EXPECT_EQ(fs::read_symlink(out / "link"), "new");
  EXPECT_EQ(names_in(out), "link");
}

TEST_F(Trees, KeepExistingFilesWhereThePolicySaysSo) {
  write_file(in / "a", "newer");
  write_file(in / "b", "b");
  write_file(out / "a", "old");
  EXPECT_EQ(transfer({.paths = {in / "."}}, {.path = out, .existing = Existing::kRefuse}).sender.failures,
            1U);
  const Outcome skipping = transfer({.paths = {in / "."}}, {.path = out, .existing = Existing::kSkip});
  EXPECT_EQ(skipping.sender.failures, 0U);
  EXPECT_EQ(skipping.problems, "a: skipped, as another file has that name\n");
  EXPECT_EQ(read_file(out / "a") + read_file(out / "b"), "oldb");
}

TEST_F(Trees, KeepThemAlsoWhereOnlyTheirContentDiffers) {
  write_file(in / "a", noise(1000));
  transfer();
  change_byte(in / "a", 7);
  const SendJob job{.paths = {in / "a"}, .checksum = true};
  EXPECT_TRUE(
      mentions(transfer(job, {.path = out, .existing = Existing::kRefuse}).problems, "replaces no files"));
  const Outcome skipping = transfer(job, {.path = out, .existing = Existing::kSkip});
  EXPECT_EQ(skipping.sender.failures, 0U);
  EXPECT_EQ(skipping.sender.files_skipped, 1U);
  EXPECT_TRUE(read_file(out / "a") == noise(1000));
}

TEST_F(Trees, GoOnPastASourceThatIsMissingOrNamedTwice) {
  write_file(in / "a/x", "first");
  write_file(in / "b/x", "second");
  const Outcome outcome = transfer({.paths = {in / "gone", in / "a/x", in / "b/x"}}, {.path = out});
  EXPECT_TRUE(mentions(outcome.problems, "gone: cannot read: No such file"));
  EXPECT_TRUE(mentions(outcome.problems, "b/x: an earlier source has the same name"));
  EXPECT_EQ(outcome.receiver.failures, 2U);
  EXPECT_EQ(read_file(out / "x"), "first");
}

TEST_F(Trees, MayBeAsDeepAsTheLimit) {
  fs::path path;
  for (std::uint64_t depth = 0; depth < kMaxDepth; ++depth) path /= "d";
  write_file(in / path / "last", "x");
  fs::create_directory(in / path / "beyond");
  EXPECT_TRUE(mentions(transfer().problems, "beyond: the tree is more than 512 folders deep"));
  EXPECT_EQ(names_in(out / path), "last");
}

TEST_F(Trees, ChangeNothingInADryRun) {
  write_file(in / "same", "1");
  transfer();
  write_file(in / "new/a", "2");
  fs::create_symlink("a", in / "new/b");
  const Outcome outcome = transfer({.paths = {in / "."}, .checksum = true, .dry_run = true}, {.path = out});
  EXPECT_EQ(outcome.sender.files_stored, 2U);
  EXPECT_EQ(outcome.sender.files_skipped, 1U);
  EXPECT_EQ(names_in(out), "same");
}

TEST_F(Trees, AreComparedByContentOnlyOnRequest) {
  write_file(in / "a", noise(1000));
  write_file(in / "b", noise(2000));
  transfer();
  change_byte(out / "b", 7);
  EXPECT_EQ(transfer().sender.bytes_moved, 0U);
  const Outcome outcome = transfer({.paths = {in / "."}, .checksum = true}, {.path = out});
  EXPECT_EQ(outcome.sender.bytes_moved, 2000U);
  EXPECT_EQ(outcome.sender.files_skipped, 1U);
  EXPECT_TRUE(read_file(out / "b") == noise(2000));
}

class Resume : public TransferTest {
 protected:
  Resume() { write_file(in / "a", noise(4_MiB)); }

  // A partial file of version 1: the first bytes, under this name.
  fs::path leave_partial(std::size_t size) const {
    const fs::path path = out / ".a.haul1-part";
    write_file(path, noise(size));
    return path;
  }

  // Less what was sent before the answer came, which can be nothing.
  void expect_resent(std::uint64_t bytes) const {
    const Outcome outcome = transfer();
    EXPECT_GE(outcome.sender.bytes_moved, bytes);
    EXPECT_LE(outcome.sender.bytes_moved, bytes + 32_KiB);
    EXPECT_GT(outcome.sender.bytes_checked, 0U);
    EXPECT_GT(outcome.receiver.bytes_checked, 0U);
    EXPECT_TRUE(read_file(out / "a") == read_file(in / "a"));
    EXPECT_EQ(names_in(out), "a");
  }
};

TEST_F(Resume, SendsOnlyTheRest) {
  leave_partial(3_MiB + 5);
  expect_resent(1_MiB - 5);
}

TEST_F(Resume, MendsTheBlocksThatChangedAtEitherEnd) {
  change_byte(leave_partial(3_MiB), 1_MiB);
  change_byte(in / "a", 0);
  expect_resent(1_MiB + 2 * 256_KiB);
}

TEST_F(Resume, CutsAPartialFileThatIsTooLong) {
  leave_partial(5_MiB);
  expect_resent(0);
}

TEST_F(Resume, ClearsWhatIsNowAHole) {
  leave_partial(3_MiB);
  fs::resize_file(in / "a", 1_MiB);
  fs::resize_file(in / "a", 4_MiB);
  expect_resent(0);
}

class Destinations : public TransferTest {
 protected:
  Destinations() {
    write_file(in / "f", "file");
    write_file(in / "d/x", "x");
  }

  std::string copy(const std::vector<std::string>& names, const std::string& to) const {
    SendJob job;
    for (const std::string& name : names) job.paths.push_back(in / name);
    const Outcome outcome = transfer(job, {.path = out / to, .may_be_new_name = true});
    return outcome.failure + outcome.problems;
  }
};

TEST_F(Destinations, MeanWhatTheyMeanToScp) {
  EXPECT_EQ(copy({"f"}, "g"), "");
  EXPECT_EQ(copy({"d"}, "e"), "");
  EXPECT_EQ(copy({"d/"}, "e"), "");
  EXPECT_EQ(copy({"d/."}, "c"), "");
  EXPECT_EQ(copy({"f", "d"}, "c/"), "");
  EXPECT_EQ(names_in(out), "c c/d c/d/x c/f c/x e e/d e/d/x e/x g");
}

TEST_F(Destinations, MustBeFoldersWhereScpWantsOne) {
  write_file(out / "file", "old");
  EXPECT_TRUE(mentions(copy({"f", "d"}, "new"), "No such file"));
  EXPECT_TRUE(mentions(copy({"f", "d"}, "file"), "Not a directory"));
  EXPECT_TRUE(mentions(copy({"f"}, "new/"), "no such folder"));
  EXPECT_TRUE(mentions(copy({"f"}, "new/f"), "No such file"));
  EXPECT_TRUE(mentions(copy({"d"}, "file"), "a file has that name"));
  EXPECT_EQ(names_in(out), "file");
}

TEST_F(Destinations, ThatAreLinksOrPipesAreWrittenThrough) {
  write_file(out / "real", "old");
  fs::create_symlink("real", out / "link");
  ASSERT_EQ(::mkfifo((out / "pipe").c_str(), 0600), 0);
  const Descriptor pipe(::open((out / "pipe").c_str(), O_RDONLY | O_NONBLOCK));
  EXPECT_EQ(copy({"f"}, "link") + copy({"f"}, "pipe"), "");
  EXPECT_EQ(read_file(out / "real"), "file");
  EXPECT_TRUE(fs::is_fifo(out / "pipe"));
  std::array<char, 9> bytes{};
  EXPECT_EQ(::read(pipe.get(), bytes.data(), bytes.size()), 4);
}

}  // namespace
}  // namespace haul::transfer
