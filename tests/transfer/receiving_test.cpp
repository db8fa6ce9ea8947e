// A receiver against senders that follow a script.
#include <fcntl.h>
#include <malloc.h>

#include "tests/transfer/fixture.hpp"
#include "transfer/names.hpp"

namespace haul::transfer {
namespace {

class Receiving : public TransferTest {
 protected:
  std::string refusal_of(const std::vector<Message>& messages, std::vector<std::string> asked = {}) {
    Dialogue sender(receiving({.path = out, .asked = std::move(asked)}));
    sender.say({Begin{}});
    sender.say(messages);
    sender.hang_up();
    const std::string cause = sender.await<Refusal>().cause;
    EXPECT_EQ(sender.real.failure(), cause);
    return cause;
  }

  // Returns the receiver's problems.
  std::string deliver(const std::vector<Message>& messages) {
    Dialogue sender(receiving({.path = out}));
    sender.say({Begin{}});
    sender.say(messages);
    sender.say({Done{}});
    sender.await<Report>();
    return sender.real.problems();
  }
};

TEST_F(Receiving, RefusesNamesThatLeadOutside) {
  const std::vector<std::string> names = {"../x", root / "x", "..", ".", "", "a/b", std::string("a\0b", 3)};
  for (const std::string& name : names) {
    EXPECT_TRUE(mentions(refusal_of({file(name, 1), Data{bytes_of("x")}, end_of("x")}), "unsafe name"));
  }
  EXPECT_EQ(names_in(root), "in out");
}

TEST_F(Receiving, FollowsNoLinkThatWasSentOrFound) {
  fs::create_directory_symlink(in, out / "found");
  const Entry link{.kind = Kind::kLink, .name = "sent", .target = in};
  const std::string problems = deliver({link, Pass{}, folder("sent"), Pass{}, file("x", 0, 1), end_of(""),
                                        folder("found"), Pass{}, file("y", 0, 1), end_of("")});
  EXPECT_TRUE(mentions(problems, "sent: a symbolic link"));
  EXPECT_TRUE(mentions(problems, "found: a symbolic link"));
  EXPECT_TRUE(mentions(refusal_of({link, file("x", 0, 1)}), "outside any folder"));
  EXPECT_EQ(names_in(in), "");
}

TEST_F(Receiving, FollowsNoLinkThatTookAFoldersPlaceSinceItWasListed) {
  Dialogue sender(receiving({.path = out}));
  sender.say({Begin{}, folder("a"), file("x", 0, 1), folder("b"), folder("c", 1)});
  for (int count = 0; count < 4; ++count) sender.await<Answer>();
  fs::remove(out / "a");
  fs::create_directory_symlink(in, out / "a");
  sender.say({Pass{}, end_of(""), Pass{}, Pass{}, Done{}});
  EXPECT_GT(sender.await<Report>().failures, 0U);
  EXPECT_EQ(names_in(in), "");
}

TEST_F(Receiving, WritesThroughNoLinkUnderAFinalOrAPartialName) {
  write_file(in / "victim", "safe");
  fs::create_symlink(in / "victim", out / "a");
  fs::create_symlink(in / "victim", out / partial_name("b"));
  fs::create_hard_link(in / "victim", out / partial_name("c"));
  for (const char* name : {"a", "b", "c"}) {
    EXPECT_EQ(deliver({file(name, 3), Data{bytes_of("new")}, end_of("new")}), "");
    EXPECT_EQ(read_file(out / name), "new");
  }
  EXPECT_EQ(read_file(in / "victim"), "safe");
  EXPECT_TRUE(mentions(deliver({file(partial_name("d"), 0), end_of("")}), "kept for partial files"));
}

TEST_F(Receiving, TakesOnlyWhatAPullAskedFor) {
  EXPECT_TRUE(mentions(refusal_of({file(".profile", 0)}, {"logs/*"}), "not asked for"));
  EXPECT_TRUE(mentions(refusal_of({file("a.txt", 0), file("b", 0)}, {"*.txt", "c"}), "\"b\", which was not"));
  EXPECT_EQ(names_in(out), "");
}

TEST_F(Receiving, DropsSetuidAndSetgid) {
  Entry program = file("program", 0);
  Entry shared = folder("shared");
  program.mode = shared.mode = 07755;
  deliver({program, end_of(""), shared, Pass{}});
  EXPECT_EQ(fs::status(out / "program").permissions(), fs::perms{0755});
  EXPECT_EQ(fs::status(out / "shared").permissions(), fs::perms{01755});
}

TEST_F(Receiving, KeepsTheOlderFileWhenTheDigestDiffers) {
  write_file(out / "a", "old");
  EXPECT_TRUE(mentions(deliver({file("a", 3), Data{bytes_of("nex")}, end_of("new")}), "a: what arrived"));
  EXPECT_EQ(read_file(out / "a"), "old");
  EXPECT_EQ(names_in(out), "a");
}

TEST_F(Receiving, RefusesWhatBreaksTheOrder) {
  EXPECT_TRUE(mentions(refusal_of({Data{bytes_of("x")}}), "content for no file"));
  EXPECT_TRUE(mentions(refusal_of({folder("d"), end_of("")}), "content for no file"));
  EXPECT_TRUE(mentions(refusal_of({Pass{}}), "no entry"));
  EXPECT_TRUE(mentions(refusal_of({file("a", 9), Keep{9}}), "not here"));
  EXPECT_TRUE(mentions(refusal_of({file("a", 9), Done{}}), "Done before"));
  EXPECT_TRUE(mentions(refusal_of({file("a", 9), Hole{kMaxFileSize}, Hole{1}}), "impossible size"));
  EXPECT_TRUE(mentions(refusal_of({Report{}}), "out of turn"));
  EXPECT_EQ(names_in(out), "d");
}

TEST_F(Receiving, NamesBothVersionsToASenderOfAnother) {
  Dialogue sender(receiving({.path = out}));
  sender.say({Begin{.version = 2}});
  EXPECT_TRUE(mentions(sender.await<Refusal>().cause,
                       "version 2 of the transfer protocol, and the receiver version 1"));
}

TEST_F(Receiving, BoundsTheListingThatRunsAheadAndItsMemory) {
  const std::string name(kMaxName, 'n');
  const Entry link{.kind = Kind::kLink, .name = name, .target = std::string(kMaxLinkTarget, 't')};
  for (const Entry& largest : {link, folder(name)}) {
    const std::size_t before = ::mallinfo2().uordblks;
    Dialogue sender(receiving({.path = out}));
    sender.say({Begin{.dry_run = largest.kind == Kind::kLink}});
    for (std::size_t open = 0; open < kMaxOpenEntries; open += 256) {
      sender.say(std::vector<Message>(256, largest));
      for (int count = 0; count < 256; ++count) sender.await<Answer>();
    }
    EXPECT_LT(::mallinfo2().uordblks, before + 100_MiB);
    sender.say({largest});
    EXPECT_TRUE(mentions(sender.await<Refusal>().cause, "65,536 entries"));
  }
}

TEST_F(Receiving, CanBeStoppedWhileItWritesAHoleToADevice) {
  Dialogue sender(receiving({.path = "/dev/null", .may_be_new_name = true}));
  sender.say({Begin{}, file("a", kMaxFileSize), Problem{}, Hole{kMaxFileSize}});
  while (sender.real.progress().failures == 0) std::this_thread::yield();
  sender.real.stop();
  EXPECT_TRUE(mentions(sender.real.failure(), "canceled"));
}

TEST_F(Receiving, LeavesAFolderReadableWhenItIsCutShort) {
  const mode_t mask = ::umask(022);
  refusal_of({folder("d"), Report{}});
  ::umask(mask);
  EXPECT_EQ(fs::status(out / "d").permissions(), fs::perms{0755});
}

TEST_F(Receiving, BoundsDepthAndPathLength) {
  std::vector<Message> deep = {Begin{.dry_run = true}};
  std::vector<Message> wide = deep;
  for (std::uint64_t depth = 0; depth <= kMaxDepth + 1; ++depth) deep.emplace_back(folder("d", depth));
  for (std::uint64_t depth = 0; depth < 65; ++depth) wide.emplace_back(folder(std::string(255, 'w'), depth));
  Dialogue first(receiving({.path = out}));
  Dialogue second(receiving({.path = out}));
  first.say(deep);
  second.say(wide);
  EXPECT_TRUE(mentions(first.await<Refusal>().cause, "512 folders deep"));
  const auto problem = second.await<Problem>();
  EXPECT_TRUE(mentions(problem.cause, "16,384 bytes"));
  EXPECT_EQ(problem.path.size(), 65 * 256 - 1);
}

class TwoSenders : public Receiving {
 protected:
  // Sends the first half, and returns once that is on disk.
  void begin(Dialogue& sender, const std::string& content) {
    sender.say({Begin{}, file("a", content.size()), Data{bytes_of(content).first(kHalf)}, folder("mark")});
    sender.await<Answer>();
    sender.await<Answer>();
  }
  Report finish(Dialogue& sender, const std::string& content) {
    sender.say({Data{bytes_of(content).subspan(kHalf)}, end_of(content), Pass{}, Done{}});
    return sender.await<Report>();
  }

  static constexpr std::size_t kHalf = 100_KiB;
};

TEST_F(TwoSenders, OfOneNameEachStoreAWholeFile) {
  const std::string one = noise(2 * kHalf, 1);
  const std::string other = noise(2 * kHalf + 1, 2);
  Dialogue first(receiving({.path = out}));
  Dialogue second(receiving({.path = out}));
  begin(first, one);
  begin(second, other);
  EXPECT_EQ(finish(second, other).stored, 1U);
  EXPECT_TRUE(read_file(out / "a") == other);
  EXPECT_EQ(finish(first, one).stored, 1U);
  EXPECT_TRUE(read_file(out / "a") == one);
  EXPECT_EQ(names_in(out), "a mark");
}

TEST_F(TwoSenders, TheSameSourceTakesOverFromOneThatFellSilent) {
  const std::string content = noise(2 * kHalf);
  write_file(in / "a", content);
  set_modified(AT_FDCWD, {1000, 1}, (in / "a").c_str());
  Dialogue silent(receiving({.path = out}));
  begin(silent, content);

  EXPECT_LE(transfer().receiver.bytes_moved, kHalf + 32_KiB);
  EXPECT_EQ(finish(silent, noise(2 * kHalf, 2)).failures, 1U);
  EXPECT_TRUE(mentions(silent.real.problems(), "took over"));
  EXPECT_TRUE(read_file(out / "a") == content);
  EXPECT_EQ(names_in(out), "a mark");
}

TEST_F(TwoSenders, OneThatWaitedToResumeSkipsWhatTheOtherHasStoredMeanwhile) {
  const std::string content = noise(2 * kHalf);
  Dialogue first(receiving({.path = out}));
  Dialogue second(receiving({.path = out}));
  begin(first, content);
  second.say({Begin{}, file("a", content.size())});
  std::this_thread::sleep_for(50ms);  // for it to find the partial file
  EXPECT_EQ(finish(first, content).stored, 1U);
  EXPECT_EQ(second.await<Answer>().verdict, Verdict::kOmit);
  EXPECT_EQ(names_in(out), "a mark");
}

TEST_F(TwoSenders, TheOneThatWasOvertakenLeavesNothingBehind) {
  Dialogue killed(receiving({.path = out}));
  killed.say({Begin{}, file("a", 5)});
  EXPECT_EQ(killed.await<Answer>().verdict, Verdict::kSend);
  EXPECT_EQ(deliver({file("a", 5), Data{bytes_of("whole")}, end_of("whole")}), "");
  killed.say({Data{bytes_of("who")}});
  killed.hang_up();
  EXPECT_TRUE(mentions(killed.real.failure(), "early"));
  EXPECT_EQ(names_in(out), "a");
}

TEST_F(TwoSenders, OfPipesNeverTakeOverFromEachOther) {
  const Entry pipe{.kind = Kind::kPipe, .name = "stdin", .mode = 0600};
  Dialogue slow(receiving({.path = out}));
  slow.say({Begin{}, pipe, Data{bytes_of("sl")}, folder("mark")});
  slow.await<Answer>();
  slow.await<Answer>();
  EXPECT_EQ(deliver({pipe, Data{bytes_of("quick")}, end_of("quick")}), "");
  slow.say({Data{bytes_of("ow")}, end_of("slow"), Pass{}, Done{}});
  EXPECT_EQ(slow.await<Report>().failures, 0U);
  EXPECT_EQ(read_file(out / "stdin"), "slow");
}

}  // namespace
}  // namespace haul::transfer
