// The input is what a peer with a valid key says. It goes to the parser, and then to a real receiver if it
// starts with Begin, or else to a real sender.
#include <algorithm>
#include <condition_variable>
#include <vector>

#include "transfer/digest.hpp"
#include "transfer/receiver.hpp"
#include "transfer/sender.hpp"
#include "transfer_sandbox.hpp"

namespace haul::transfer {
namespace {

namespace fs = std::filesystem;
using Buffer = std::vector<std::uint8_t>;

// Says its script, and ignores what it is told.
class Script final : public Channel {
 public:
  // One that replies waits to be spoken to, and leaves the other end a moment to act before it hangs up.
  Script(Bytes bytes, bool replies) : rest_(bytes), replies_(replies) {}

  Bytes peek(std::size_t at_least, const OnStall& /*on_stall*/) override {
    if (!replies_) return rest_;
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return is_spoken_to_; });
    if (rest_.size() < at_least) changed_.wait_for(lock, 2ms, [&] { return is_over_; });
    return rest_;
  }
  void consume(std::size_t count) override { rest_ = rest_.subspan(count); }
  MutableBytes space() override {
    static Buffer discarded(kPiece);
    return discarded;
  }
  void commit(std::size_t count) override { ensure(count <= kPiece, "a message fits its space"); }
  void flush() override { note(false); }
  void finish() override { note(true); }
  void cancel() override { note(true); }

 private:
  void note(bool is_over) {
    const std::lock_guard lock(mutex_);
    is_spoken_to_ = true;
    is_over_ = is_over_ || is_over;
    changed_.notify_all();
  }

  Bytes rest_;
  bool replies_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool is_spoken_to_ = false;
  bool is_over_ = false;
};

Buffer encoded(const Message& message) {
  static Buffer space(kHeaderSize + kMaxBody);
  return {space.begin(), space.begin() + encode(message, space)};
}

// Up to the first that is malformed.
std::vector<Message> parse(Bytes bytes) {
  std::vector<Message> messages;
  try {
    while (bytes.size() >= kHeaderSize && message_size(bytes) <= bytes.size()) {
      messages.push_back(decode(bytes.first(message_size(bytes))));
      bytes = bytes.subspan(message_size(bytes));
    }
  } catch (const Broken& broken) {
    ensure(broken.code() == TransferError::kBadMessage, "a malformed message is called that");
  }
  for (const Message& message : messages) {
    const Buffer again = encoded(message);
    ensure(encoded(decode(again)) == again, "what was read is written and read again the same");
  }
  return messages;
}

// Aims each link at `victim`, and makes each End's digest right unless its first byte is odd, since no fuzzer
// would hit on either. Holes are kept short enough to be read in time.
Buffer sharpen(std::vector<Message>& messages, const fs::path& victim) {
  Buffer script;
  Hasher hasher;
  for (Message& message : messages) {
    if (auto* entry = std::get_if<Entry>(&message)) {
      ensure(entry->name != ".." && entry->name.find('/') == std::string::npos, "a name is no path");
      entry->target = entry->target.size() % 2 == 1 ? victim : victim / "file";
    } else if (const auto* data = std::get_if<Data>(&message)) {
      hasher.add(data->bytes);
    } else if (auto* hole = std::get_if<Hole>(&message)) {
      hole->length %= 1_MiB;
      hasher.add(*hole);
    } else if (const auto* keep = std::get_if<Keep>(&message)) {
      hasher.add(*keep);
    } else if (auto* end = std::get_if<End>(&message)) {
      if (const Digest right = hasher.finish(); end->digest[0] % 2 == 0) end->digest = right;
    } else if (std::holds_alternative<Pass>(message)) {
      hasher.finish();
    }
    std::ranges::copy(encoded(message), std::back_inserter(script));
  }
  return script;
}

template <typename Work>
void run_to_any_end(Work work) {
  try {
    work();
  } catch (const Broken& broken) {
    ensure(*broken.what() != '\0', "a failure has a cause");
  }
}

void receive(std::vector<Message>& messages, Existing existing) {
  const Sandbox sandbox;
  Sandbox::write(sandbox.in / "file", "safe");
  Sandbox::write(sandbox.out / "a", "old");
  Sandbox::write(sandbox.out / ".b.haul1-part", std::string(64_KiB, 'b'));
  fs::create_directory_symlink(sandbox.in, sandbox.out / "c");
  const auto outside = [&] {
    std::vector<std::tuple<fs::perms, fs::file_time_type>> marks;
    for (const fs::path& path : {sandbox.root, sandbox.in, sandbox.in / "file"}) {
      marks.emplace_back(fs::status(path).permissions(), fs::last_write_time(path));
    }
    return marks;
  };
  // Times in the past show any change, however soon it comes.
  for (const fs::path& path : {sandbox.root, sandbox.in, sandbox.in / "file"}) {
    fs::last_write_time(path, fs::last_write_time(path) - std::chrono::hours(1));
  }
  const auto before = outside();

  const Buffer bytes = sharpen(messages, sandbox.in);
  Script script(bytes, false);
  Ledger ledger;
  run_to_any_end([&] { receive_files(script, {.path = sandbox.out, .existing = existing}, ledger); });

  ensure(outside() == before, "nothing outside the destination is touched");
  std::error_code ignored;
  ensure(existing == Existing::kReplace || fs::file_size(sandbox.out / "a", ignored) == 3,
         "an old file stays");
  for (const auto& entry : fs::directory_iterator(sandbox.out)) {
    const fs::perms special = fs::perms::set_uid | fs::perms::set_gid;
    ensure((entry.symlink_status().permissions() & special) == fs::perms::none, "no setuid bit arrives");
  }
}

void send(Bytes replies) {
  static const Sandbox kSandbox;
  if (fs::is_empty(kSandbox.in)) Sandbox::write(kSandbox.in / "a", std::string(300_KiB, 'a'));
  Script script(replies, true);
  Ledger ledger;
  run_to_any_end([&] { send_files(script, {.paths = {kSandbox.in / "a"}}, ledger); });
}

}  // namespace
}  // namespace haul::transfer

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace haul::transfer;
  std::vector<Message> messages = parse({data, size});
  if (messages.empty()) return 0;
  if (std::holds_alternative<Begin>(messages.front())) {
    receive(messages, static_cast<haul::Existing>(size % 3));
  } else {
    send({data, size});
  }
  return 0;
}
