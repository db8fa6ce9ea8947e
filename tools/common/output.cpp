#include "tools/common/output.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <system_error>

#include "base/descriptor.hpp"
#include "base/text.hpp"
#include "tools/common/failure.hpp"
#include "tools/common/text.hpp"

namespace haul::tools {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";

std::string escaped_lines(std::string_view text) {
  std::string result;
  for (std::size_t stop = 0; (stop = text.find('\n')) != std::string_view::npos;
       text.remove_prefix(stop + 1)) {
    result += escaped(text.substr(0, stop)) + '\n';
  }
  return result + escaped(text);
}

}  // namespace

Output::Output(std::string command) : command_(std::move(command)), results_(STDOUT_FILENO) {
  std::signal(SIGPIPE, SIG_IGN);
}

Output::~Output() {
  if (progress_shown_) write_whole(STDERR_FILENO, bytes_of(kEraseLine));
}

void Output::reserve_stdout() { results_ = STDERR_FILENO; }

bool Output::json_on_stderr() const { return json_ && results_ == STDERR_FILENO; }

void Output::event(std::string_view name, const Fields& fields) {
  const std::scoped_lock lock(mutex_);
  if (!json_ && !recording_) return;
  Fields line{{"event", name}};
  if (std::exchange(first_event_, false)) line.add("format", kRunFormat).add("command", command_);
  const Json json = line.add(fields);
  if (recording_) *recording_ += json.text() + '\n';
  if (json_) write_line(results_, json.text());
}

void Output::print(std::string_view text) {
  if (!json_) write_line(results_, escaped_lines(text));
}

void Output::say(std::string_view text) {
  if (!json_on_stderr()) write_line(STDERR_FILENO, escaped_lines(text));
}

bool Output::shows_progress() const {
  const char* terminal = std::getenv("TERM");
  return !json_ && ::isatty(STDERR_FILENO) == 1 &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

std::size_t Output::terminal_columns() const {
  winsize size{};
  return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

void Output::progress(std::string_view line) {
  if (!shows_progress()) return;
  // A line that wrapped could not be erased.
  const std::string safe = escaped(line);
  std::size_t size = 0;
  for (std::size_t room = terminal_columns() - 1; room > 0 && size < safe.size(); --room) {
    size += first_character(std::string_view(safe).substr(size)).size;
  }
  const std::scoped_lock lock(mutex_);
  write_whole(STDERR_FILENO, bytes_of(std::string(kEraseLine) + safe.substr(0, size)));
  progress_shown_ = true;
}

void Output::warning(std::string_view message, std::string_view advice) {
  problem("warning", message, advice);
}

void Output::error(std::string_view message, std::string_view advice) { problem("error", message, advice); }

void Output::problem(std::string_view event_name, std::string_view message, std::string_view advice) {
  std::string text = (event_name == "warning" ? "haul: warning: " : "haul: ") + escaped(message);
  if (!text.ends_with('.') && !text.ends_with('?')) text += '.';
  Fields fields{{"message", message}};
  if (!advice.empty()) {
    fields.add("advice", advice);
    text += "\n      ";
    for (const char each : advice) text += each == '\n' ? "\n      " : std::string(1, each);
  }
  say(text);
  event(event_name, fields);
}

void Output::write_line(int descriptor, std::string line) {
  const std::scoped_lock lock(mutex_);
  if (closed_) return;
  if (std::exchange(progress_shown_, false)) write_whole(STDERR_FILENO, bytes_of(kEraseLine));
  const int error = write_whole(descriptor, bytes_of(line += '\n'));
  if (error == 0 || descriptor != results_) return;
  closed_ = true;
  if (error != EPIPE) {
    write_whole(STDERR_FILENO,
                bytes_of("haul: cannot write the output: " + std::generic_category().message(error) + ".\n"));
  }
  if (!on_closed_pipe_) std::_Exit(kExitFailed);
  on_closed_pipe_();
}

}  // namespace haul::tools
