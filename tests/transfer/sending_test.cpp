// A sender against receivers that follow a script.
#include <fcntl.h>

#include "tests/transfer/fixture.hpp"

namespace haul::transfer {
namespace {

using Sending = TransferTest;

TEST_F(Sending, NeedsNoAnswerForSmallFiles) {
  for (const char* name : {"a", "b", "d/c"}) write_file(in / name, noise(5000));
  Dialogue receiver(sending({.paths = {in}}));
  receiver.await<Done>();
  receiver.say({Report{.stored = 3}});
  EXPECT_EQ(receiver.real.total().files_stored, 3U);
}

TEST_F(Sending, StartsUnaskedButStopsAtASmallShare) {
  write_file(in / "a", noise(16_MiB));
  Dialogue receiver(sending({.paths = {in / "a"}}));
  EXPECT_EQ(receiver.await<Data>().bytes.size(), 16_MiB / 128);
  receiver.say({Answer{Verdict::kOmit}});
  EXPECT_TRUE(std::holds_alternative<Pass>(receiver.hear()));
}

TEST_F(Sending, ListsATreeWithoutWaitingForAnyAnswer) {
  for (int count = 0; count < 300; ++count) write_file(in / std::to_string(count), noise(1000));
  Dialogue receiver(sending({.paths = {in}}));
  for (int count = 0; count <= 300; ++count) receiver.await<Entry>();
  receiver.await<Listed>();
  receiver.hang_up();
  EXPECT_TRUE(mentions(receiver.real.failure(), "ended the transfer early"));
}

TEST_F(Sending, FailsAFileThatChangesWhileItIsRead) {
  for (const std::size_t new_size : {1_KiB, 1_MiB, 2_MiB}) {
    write_file(in / "a", noise(1_MiB));
    fs::last_write_time(in / "a", fs::file_time_type());
    Dialogue receiver(sending({.paths = {in / "a"}}));
    receiver.await<Data>();
    write_file(in / "a", noise(new_size, 2));
    receiver.say({Answer{}});
    EXPECT_EQ(receiver.await<Problem>().cause, "it changed while it was read");
    EXPECT_TRUE(std::holds_alternative<Pass>(receiver.hear()));
  }
}

TEST_F(Sending, GivesUpOnAReceiverThatBreaksTheRules) {
  write_file(in / "a", noise(1_MiB));
  const Digest digest{};
  const std::vector<std::pair<std::vector<Message>, std::string>> cases = {
      {{Report{}}, "out of turn"},
      {{Answer{Verdict::kResume, 2_MiB}}, "longer than the whole"},
      {{Digests{digest}}, "too many digests"},
      {{Answer{Verdict::kResume, 1_MiB}, Answer{}}, "too few digests"},
      {{Answer{}, Answer{}}, "no entry"},
      {{Refusal{"not today"}}, "not today"}};
  for (const auto& [messages, cause] : cases) {
    Dialogue receiver(sending({.paths = {in / "a"}}));
    receiver.await<Data>();
    receiver.say(messages);
    EXPECT_TRUE(mentions(receiver.real.failure(), cause));
  }
}

}  // namespace
}  // namespace haul::transfer
