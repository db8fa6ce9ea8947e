// Real senders and receivers on real folders, joined by a socket pair, and peers that follow a script.
#pragma once

#include <gtest/gtest.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <random>
#include <set>

#include "base/text.hpp"
#include "transfer/descriptor_channel.hpp"
#include "transfer/digest.hpp"
#include "transfer/mailbox.hpp"
#include "transfer/worker.hpp"

namespace haul::transfer {

namespace fs = std::filesystem;

inline std::string noise(std::size_t size, unsigned seed = 1) {
  std::string block(std::min<std::size_t>(size, 4099), '\0');
  std::mt19937 random(seed);
  for (char& byte : block) byte = static_cast<char>(random());
  std::string bytes;
  while (bytes.size() < size) bytes += block;
  bytes.resize(size);
  return bytes;
}

inline void write_file(const fs::path& path, const std::string& content) {
  fs::create_directories(path.parent_path());
  std::ofstream(path, std::ios::binary) << content;
}

inline std::string read_file(const fs::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

// Sorted, and joined by spaces.
inline std::string names_in(const fs::path& folder) {
  std::set<std::string> names;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    names.insert(entry.path().lexically_relative(folder));
  }
  return joined(names, " ");
}

inline Entry file(std::string name, std::uint64_t size, std::uint64_t depth = 0) {
  return {.depth = depth, .name = std::move(name), .mode = 0644, .modified = {1000, 1}, .size = size};
}
inline Entry folder(std::string name, std::uint64_t depth = 0) {
  return {.kind = Kind::kFolder, .depth = depth, .name = std::move(name), .mode = 0755};
}
inline End end_of(std::string_view content) { return {digest_of(content), {1000, 1}}; }

// One end, running.
class Party {
 public:
  Party(std::unique_ptr<Channel> channel, Worker::Work work) : worker_(std::move(channel)) {
    worker_.ledger().on_problem = [this](const TransferProblem& problem) {
      const std::lock_guard lock(mutex_);
      problems_ += problem.path + ": " + problem.cause + '\n';
    };
    worker_.start(
        [work = std::move(work)](Channel& carrier, Ledger& ledger) {
          try {
            work(carrier, ledger);
          } catch (const Broken&) {
            // As a process does that exits.
            hang_up(carrier);
            throw;
          }
        },
        [] {});
  }

  void stop() { worker_.stop(); }
  TransferProgress progress() { return worker_.ledger().progress(); }

  // These three wait for the end.
  std::string failure() { return worker_.join() ? worker_.join()->what() : ""; }
  std::string problems() { return worker_.join(), problems_; }
  TransferProgress total() { return worker_.join(), progress(); }

 private:
  static void hang_up(Channel& channel) {
    try {
      channel.finish();
    } catch (const Broken&) {
      return;
    }
  }

  std::mutex mutex_;
  std::string problems_;
  Worker worker_;
};

// A real end, and a test that plays the other.
class Dialogue {
 public:
  explicit Dialogue(Worker::Work work) : Dialogue(make_channel_pair(), std::move(work)) {}

  void say(const std::vector<Message>& messages) {
    for (const Message& message : messages) outbox_.put(message);
    outbox_.flush();
  }
  Message hear() { return inbox_.next(); }
  // Passes over all other messages.
  template <typename Type>
  Type await() {
    while (true) {
      if (const Message message = hear(); std::holds_alternative<Type>(message))
        return std::get<Type>(message);
    }
  }
  void hang_up() { channel_->finish(); }

  Party real;

 private:
  Dialogue(std::pair<std::unique_ptr<Channel>, std::unique_ptr<Channel>> ends, Worker::Work work)
      : real(std::move(ends.first), std::move(work)), channel_(std::move(ends.second)) {}

  std::unique_ptr<Channel> channel_;
  Inbox inbox_{*channel_};
  Outbox outbox_{*channel_};
};

class TransferTest : public testing::Test {
 protected:
  struct Outcome {
    TransferProgress sender;
    TransferProgress receiver;
    std::string problems;  // as the sender shows them
    std::string failure;
  };

  TransferTest() {
    std::signal(SIGPIPE, SIG_IGN);
    std::string pattern = fs::temp_directory_path() / "haul-transfer-XXXXXX";
    root = ::mkdtemp(pattern.data());
    fs::create_directory(in = root / "in");
    fs::create_directory(out = root / "out");
  }
  ~TransferTest() override { fs::remove_all(root); }

  static Outcome transfer(const SendJob& send, const ReceiveJob& receive) {
    auto [near, far] = make_channel_pair();
    Party sender(std::move(near), sending(send));
    Party receiver(std::move(far), receiving(receive));
    EXPECT_EQ(sender.problems().size(), receiver.problems().size()) << "both ends name every problem";
    return {sender.total(), receiver.total(), sender.problems(), sender.failure()};
  }
  // All that is in `in`, into `out`.
  Outcome transfer() const { return transfer({.paths = {in / "."}}, {.path = out}); }

  fs::path root;
  fs::path in;
  fs::path out;
};

inline testing::AssertionResult mentions(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << '"' << text << "\" lacks \"" << part << '"';
}

}  // namespace haul::transfer
