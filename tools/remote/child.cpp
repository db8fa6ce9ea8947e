#include "tools/remote/child.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <thread>

#include "tools/common/failure.hpp"
#include "transfer/descriptor_channel.hpp"

namespace haul::tools {
namespace {

constexpr std::size_t kLongestLine = 64_KiB;
constexpr int kKilledBySignal = 128;

struct Pipe {
  Pipe() {
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category(), "pipe");
    reading = Descriptor(ends[0]);
    writing = Descriptor(ends[1]);
    ::fcntl(ends[0], F_SETPIPE_SZ, static_cast<int>(1_MiB));
  }

  Descriptor reading;
  Descriptor writing;
};

}  // namespace

Child::Child(const std::vector<std::string>& words, bool is_leader) : is_leader_(is_leader) {
  Pipe input;
  Pipe output;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input.reading.get(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output.writing.get(), STDOUT_FILENO);

  sigset_t ignored_here;
  sigemptyset(&ignored_here);
  sigaddset(&ignored_here, SIGPIPE);
  sigaddset(&ignored_here, SIGXFSZ);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &ignored_here);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | (is_leader ? POSIX_SPAWN_SETPGROUP : 0));

  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = const_cast<char*>(words[i].c_str());
  const int error = ::posix_spawnp(&pid_, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw Failure("cannot run " + words[0] + ": " + std::generic_category().message(error));

  ::fcntl(input.writing.get(), F_SETFL, O_NONBLOCK);
  channel_ = transfer::make_channel(std::move(output.reading), std::move(input.writing));
}

Child::~Child() {
  channel_.reset();
  for (const int signal : {SIGTERM, SIGKILL}) {
    if (reap(WNOHANG)) break;
    send_signal(signal);
    wait_for(2s);
  }
  ::waitpid(pid_, nullptr, WNOHANG);
}

std::optional<std::string> Child::read_line() {
  Bytes bytes;
  while (std::ranges::count(bytes, '\n') == 0 && bytes.size() < kLongestLine) {
    const std::size_t seen = bytes.size();
    bytes = channel_->peek(seen + 1, {});
    if (bytes.size() <= seen) return std::nullopt;
  }
  std::string line(bytes.begin(), std::ranges::find(bytes, '\n'));
  channel_->consume(std::min(bytes.size(), line.size() + 1));
  return line;
}

// The process stays a zombie until the destructor, so that no other can have its id when a signal is sent.
std::optional<int> Child::reap(int flags) {
  siginfo_t end{};
  while (!status_ && ::waitid(P_PID, pid_, &end, WEXITED | WNOWAIT | flags) != 0) {
    if (errno != EINTR) status_ = kExitFailed;
  }
  if (end.si_pid != 0) status_ = end.si_status + (end.si_code == CLD_EXITED ? 0 : kKilledBySignal);
  return status_;
}

int Child::wait() { return *reap(0); }

std::optional<int> Child::wait_for(Duration patience) {
  const Time limit = Time::clock::now() + patience;
  while (!reap(WNOHANG) && Time::clock::now() < limit) std::this_thread::sleep_for(1ms);
  return status_;
}

void Child::send_signal(int signal) const { ::kill(is_leader_ ? -pid_ : pid_, signal); }

}  // namespace haul::tools
