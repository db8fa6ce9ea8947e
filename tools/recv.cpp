#include <fcntl.h>
#include <unistd.h>

#include <asio/signal_set.hpp>
#include <cmath>
#include <csignal>
#include <filesystem>

#include "base/quantity.hpp"
#include "tools/commands.hpp"
#include "tools/common/connecting.hpp"
#include "tools/common/keys.hpp"
#include "tools/common/listening.hpp"
#include "tools/common/sending.hpp"
#include "tools/files/preparing.hpp"
#include "tools/files/run.hpp"
#include "tools/files/service.hpp"

namespace haul::tools {
namespace {

struct RecvArguments {
  HostPort listen;
  bool once = false;
  unsigned max_senders = 1024;
  transfer::ReceiveJob job;
  Showing showing{.sends = false};
  KeyArguments keys;
  Wishes wishes;
};

Existing parse_existing(const std::string& word) {
  if (word == "replace") return Existing::kReplace;
  if (word == "skip") return Existing::kSkip;
  if (word == "refuse") return Existing::kRefuse;
  throw std::invalid_argument("\"" + word + "\" is not replace, skip or refuse");
}

std::uint64_t parse_bits_per_second(const std::string& text) {
  return static_cast<std::uint64_t>(std::min(std::ceil(parse_rate(text).bps()), 1e18));
}

void prepare_folder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (!error && ::access(path.c_str(), R_OK | W_OK | X_OK) != 0) error = {errno, std::generic_category()};
  if (error) throw Failure("cannot receive into " + path + ": " + error.message());
}

// `announce` is called once SIGINT and SIGTERM are caught.
Carrier await_sender(asio::io_context& context, Listener listener, const std::function<void()>& announce) {
  const auto interrupted = std::make_shared<bool>(false);  // the handler runs even after a return
  asio::signal_set signals(context, SIGINT, SIGTERM);
  signals.async_wait([interrupted](std::error_code cancelled, int /*signal*/) { *interrupted = !cancelled; });
  announce();

  Connection connection;
  std::optional<Carrier> carrier;
  std::function<void()> accept = [&] {
    listener.async_accept([&](std::error_code /*never closed*/, Connection accepted) {
      connection = std::move(accepted);
      connection.async_accept_stream([&](std::error_code left, Stream stream) {
        if (left) return accept();
        carrier = Carrier(std::move(connection), std::move(stream));
      });
    });
  };
  accept();
  while (!carrier && !*interrupted) context.run_one();
  if (!carrier) throw Failure("interrupted before a sender came");
  return std::move(*carrier);
}

int receive_once(asio::io_context& context, Carrier sender, RecvArguments& arguments, Output& output) {
  Run run(std::move(sender));
  arguments.showing.start = Time::clock::now();
  Watch watch(output, run.ledger(), arguments.showing, run.gauges());
  const std::optional<Failure> failure = run.to_end(context, receiving(arguments.job), &watch);
  // Whoever reads the pipe need not wait for the farewells.
  if (arguments.job.pipe >= 0) ::dup2(::open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
  const int status = watch.conclude(failure);
  run.linger(context);
  return status;
}

int receive(RecvArguments& arguments, Output& output) {
  Options options{
      .application = kTransferApplication, .max_streams = 1, .max_connections = arguments.max_senders};
  if (arguments.job.path == "-") {
    output.reserve_stdout();
    arguments.job.pipe = STDOUT_FILENO;
    arguments.once = true;
  }
  arguments.job.wishes = to_text(arguments.wishes);
  const std::optional<SharedKey> made_key = load_listener_keys(arguments.keys, options);
  if (arguments.job.pipe < 0) prepare_folder(arguments.job.path);
  prepare_for_files();

  asio::io_context context(1);
  Listener listener = listen(context.get_executor(), arguments.listen, options);
  const auto say_ready = [&, bound = listener.local_endpoint()] {
    announce(output, bound, made_key, "haul send --to {} FILE...");
  };
  if (!arguments.once) {
    serve(context, std::move(listener), arguments.job, arguments.showing.verbose, output, say_ready);
    return kExitDone;
  }
  return receive_once(context, await_sender(context, std::move(listener), say_ready), arguments, output);
}

}  // namespace

Command recv_command() {
  Command command{
      .name = "recv",
      .summary = "Receive files from \"haul send\" into a folder, or to standard output",
      .usages = {"[--listen ADDR:PORT] [--once] [OPTIONS] DIR|-"},
      .notes =
          "Nothing outside DIR is touched, and a file gets its name only once it is whole and on disk.\n"
          "Without --once, it serves many senders at a time until SIGTERM or Ctrl-C.",
      .examples = {
          {"haul recv --once .", "Makes a key, and prints the command for the sender"},
          {"haul recv --key-file key --existing refuse /srv/inbox", "A service that replaces no file"},
          {"haul recv - | tar x", "Receives a pipe"}}};
  auto& arguments = command.state<RecvArguments>();
  command
      .positional("DIR", "The folder, which is made if need be, or - for standard output", arguments.job.path)
      .required();
  command.option("--listen", "ADDR:PORT", "Where to listen (default: UDP port 7400 of every address)",
                 arguments.listen, parse_listen_address);
  command.flag("--once", "Exit after one transfer, with its status", arguments.once);
  command.option("--existing", "POLICY", "Where another file has the name: replace (default), skip or refuse",
                 arguments.job.existing, parse_existing);
  command.option("--max-senders", "N", "Refuse more than so many at a time (default: 1024)",
                 arguments.max_senders, whole_number(1, 16384));
  command.flag("-v,--verbose", "Log each file; with --once, say what limited the speed",
               arguments.showing.verbose);
  add_listener_key_options(command, arguments.keys);
  add_controller_option(command, "The controller for senders that name none",
                        [&arguments](const std::string& spec) { arguments.wishes.cc = spec; });
  command.option("--max-rate", "RATE", "Ask each sender to send no faster than this, as in 100Mbit",
                 arguments.wishes.max_rate_bps, parse_bits_per_second);
  command.run = [&arguments](Output& output) { return receive(arguments, output); };
  return command;
}

}  // namespace haul::tools
