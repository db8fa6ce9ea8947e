// All that a subcommand writes, bar data. Lines leave at once and whole, from any thread, and nothing in
// them can steer a terminal.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "tools/common/json.hpp"

namespace haul::tools {

// Of recorded runs. The first JSON line carries it as "format", beside "command".
constexpr int kRunFormat = 1;

class Output {
 public:
  explicit Output(std::string command);
  ~Output();

  void set_json(bool json) { json_ = json; }
  bool json() const { return json_; }
  // Standard output carries data, so JSON and results go to standard error.
  void reserve_stdout();
  // Nobody reads the results any more: nothing else is written, and `handler` is called once, from the call
  // that found out. Without one, the process exits with kExitFailed.
  void on_closed_pipe(std::function<void()> handler) { on_closed_pipe_ = std::move(handler); }

  // One JSON line, if --json was given.
  void event(std::string_view name, const Fields& fields);
  // Keeps the JSON lines from now on, with or without --json.
  void start_recording() { recording_.emplace(); }
  const std::string& recording() const { return recording_.value(); }

  // These three are for people and add the last newline. They keep newlines, so pass names through escaped().
  // A result: on standard output, and left out with --json.
  void print(std::string_view text);
  // A message: on standard error, and left out only where JSON goes there.
  void say(std::string_view text);
  // One line that the next output replaces. It is left out unless shows_progress().
  void progress(std::string_view line);
  bool shows_progress() const;
  std::size_t terminal_columns() const;

  // Each is both a message and an event. `message` is one sentence without its capital or full stop.
  void warning(std::string_view message, std::string_view advice = {});
  void error(std::string_view message, std::string_view advice = {});

 private:
  bool json_on_stderr() const;
  void problem(std::string_view event_name, std::string_view message, std::string_view advice);
  void write_line(int descriptor, std::string line);

  std::string command_;
  bool json_ = false;
  int results_;
  std::function<void()> on_closed_pipe_;
  std::optional<std::string> recording_;

  std::recursive_mutex mutex_;
  bool first_event_ = true;
  bool progress_shown_ = false;
  bool closed_ = false;
};

}  // namespace haul::tools
