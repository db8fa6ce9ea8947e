// A remote command's standard input and output go over haul. Its standard error and exit status go through
// ssh, as they would without haul.
#include <unistd.h>

#include <asio/executor_work_guard.hpp>
#include <asio/post.hpp>
#include <atomic>
#include <csignal>
#include <cstdlib>

#include "base/text.hpp"
#include "tools/commands.hpp"
#include "tools/common/connecting.hpp"
#include "tools/remote/link_up.hpp"
#include "transfer/errors.hpp"

namespace haul::tools {
namespace {

struct RshArguments {
  std::string user;
  std::string host;
  std::vector<std::string> command;
  RemoteArguments remote;
  SendingArguments sending;
};

struct PumpEnd {
  std::error_code reading;
  bool is_unwanted = false;  // the writing failed
};

// `before_end` may hold back the end.
PumpEnd pump(
    transfer::Channel& from, transfer::Channel& to, const std::function<void()>& before_end = [] {}) {
  bool writing = false;
  try {
    for (Bytes bytes; !(bytes = from.peek(1, {})).empty(); writing = false) {
      writing = true;
      to.write(bytes);
      from.consume(bytes.size());
    }
    writing = true;
    before_end();
    to.finish();
  } catch (const transfer::Broken& broken) {
    return writing ? PumpEnd{.is_unwanted = true} : PumpEnd{.reading = broken.code()};
  }
  return {};
}

// Pumps one way on a thread of its own.
class Feeder {
 public:
  Feeder(transfer::Channel& from, transfer::Channel& to)
      : from_(from), to_(to), thread_([this] { pump(from_, to_); }) {}
  ~Feeder() {
    from_.cancel();
    to_.cancel();
    thread_.join();
  }

 private:
  transfer::Channel& from_;
  transfer::Channel& to_;
  std::thread thread_;
};

// Runs `work` on another thread, and the context on this one, until the work is done.
void run_beside(asio::io_context& context, const std::function<void()>& work) {
  const auto busy = asio::make_work_guard(context);
  bool done = false;
  const std::jthread thread([&] {
    work();
    asio::post(context, [&done] { done = true; });
  });
  context.restart();
  while (!done) context.run_one();
}

int run_remotely(const RshArguments& arguments, Output& output) {
  output.reserve_stdout();
  const std::string line = joined(arguments.command, " ");
  const std::string login = arguments.user.empty() ? arguments.host : arguments.user + '@' + arguments.host;
  FarEnd far(arguments.remote, login, "far-rsh", request_for(arguments.sending).add("command", line));

  asio::io_context context(1);
  Carrier carrier = open_carrier(context, far, arguments.remote, arguments.sending, output);
  const std::unique_ptr<transfer::Channel> local = standard_channel();
  PumpEnd end;
  {
    const Feeder input(*local, *carrier.channel);
    run_beside(context, [&] { end = pump(*carrier.channel, *local); });
  }
  if (end.reading && carrier.is_udp) throw connection_failure(carrier.connection, end.reading);
  carrier.connection.abort();
  carrier.channel.reset();
  if (end.is_unwanted) return kExitFailed;

  // Hanging up tells the far end that all has arrived.
  far.ssh().take_channel();
  const int status = far.ssh().wait();
  output.event("summary", {{"status", status}, {"over_udp", carrier.is_udp}});
  return status;
}

int serve_rsh(Output& output) {
  output.reserve_stdout();
  asio::io_context context(1);
  std::optional<Child> child;
  bool hung_up = false;
  std::optional<Carrier> carrier;
  NearEnd near;
  carrier = accept_carrier(context, near, [&] {
    hung_up = true;
    carrier->connection.abort();
  });
  if (!carrier) return kExitFailed;

  const char* shell = std::getenv("SHELL");
  if (!shell || !*shell) shell = "/bin/sh";
  const std::string command = near.request().one("command");
  if (!carrier->is_udp) {
    std::signal(SIGPIPE, SIG_DFL);
    ::execl(shell, shell, "-c", command.c_str(), nullptr);
    throw Failure(std::string("cannot run ") + shell);
  }

  child.emplace(std::vector<std::string>{shell, "-c", command}, true);
  std::atomic<bool> exited = false;
  std::atomic<bool> abandoned = false;
  carrier->connection.async_wait_closed([&](std::error_code /*why*/) {
    if (exited) return;
    child->send_signal(SIGHUP);
    child->channel().cancel();
    abandoned = true;
  });
  const Feeder input(*carrier->channel, child->channel());
  // The end of the output tells the near end that the command is over.
  run_beside(context, [&] {
    pump(child->channel(), *carrier->channel, [&] {
      while (!abandoned && !exited) exited = child->wait_for(100ms).has_value();
    });
  });
  while (!hung_up && carrier->connection.is_open()) context.run_one();
  // A command that ignores the hangup is left to Child's destructor.
  return child->wait_for(1s).value_or(kExitFailed);
}

}  // namespace

Command rsh_command() {
  Command command{
      .name = "rsh",
      .summary = "Run a command on another host, with its input and output over haul",
      .usages = {"[OPTIONS] [-l USER] HOST COMMAND..."},
      .notes =
          "As with ssh, the remote shell runs COMMAND, and its standard error and exit status come back.\n"
          "There is no terminal.",
      .examples = {{"rsync -a -e 'haul rsh' data/ backup.example:data/", "rsync, over haul"},
                   {"haul rsh backup.example tar c logs | tar x", "Any other pipe"}},
      .passes_through = true};
  auto& arguments = command.state<RshArguments>();
  command.positional("HOST", "As ssh knows it, with USER@ if need be", arguments.host).required();
  command.positional("COMMAND", "What to run there", arguments.command).required();
  command.option("-l", "USER", "Whom to log in as", arguments.user);
  add_ssh_like_options(command, arguments.remote, "-p");
  add_sending_options(command, arguments.sending);
  command.run = [&arguments](Output& output) { return run_remotely(arguments, output); };
  return command;
}

Command far_rsh_command() {
  return {.name = "far-rsh", .summary = "The far end of \"haul rsh\"", .is_hidden = true, .run = serve_rsh};
}

}  // namespace haul::tools
