#pragma once

#include <sys/types.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "transfer/channel.hpp"

namespace haul::tools {

// A process whose standard input and output are a channel. It shares this one's standard error.
class Child {
 public:
  // A leader is ended together with all that it has started. Throws Failure.
  explicit Child(const std::vector<std::string>& words, bool is_leader = false);
  // Ends it, if it still runs.
  ~Child();

  transfer::Channel& channel() { return *channel_; }
  std::unique_ptr<transfer::Channel> take_channel() { return std::move(channel_); }
  // Without its newline. Empty at the end of the output.
  std::optional<std::string> read_line();

  // As a shell gives it: 128 and the number of the signal, if one ended it.
  int wait();
  std::optional<int> wait_for(Duration patience);
  // Any thread may call it.
  void send_signal(int signal) const;

 private:
  std::optional<int> reap(int flags);

  pid_t pid_ = 0;
  bool is_leader_;
  std::optional<int> status_;
  std::unique_ptr<transfer::Channel> channel_;
};

}  // namespace haul::tools
