#include <unistd.h>

#include <algorithm>

#include "tools/commands.hpp"
#include "tools/common/connecting.hpp"
#include "tools/common/keys.hpp"
#include "tools/common/sending.hpp"
#include "tools/files/preparing.hpp"
#include "tools/files/run.hpp"

namespace haul::tools {
namespace {

struct SendArguments {
  HostPort to;
  transfer::SendJob job;
  Showing showing;
  KeyArguments keys;
  SendingArguments sending;
  bool names_controller = false;
};

// What the user chose at this end comes first: a receiver can only lower the cap, or fill in the controller.
void grant(const Wishes& wishes, const SendArguments& arguments, Connection& connection, Output& output) {
  if (wishes.max_rate_bps != 0) {
    connection.set_max_rate(
        std::min(arguments.sending.max_rate, Rate::from_bps(static_cast<double>(wishes.max_rate_bps))));
  }
  if (wishes.cc.empty() || arguments.names_controller) return;
  try {
    connection.set_controller(controller(wishes.cc));
  } catch (const std::invalid_argument& mistake) {
    output.warning(std::string("the receiver's --cc is left out: ") + mistake.what());
  }
}

int send(SendArguments& arguments, Output& output) {
  transfer::SendJob& job = arguments.job;
  if (std::ranges::count(job.paths, "-") != 0) {
    if (job.paths.size() > 1) throw UsageError("standard input (-) cannot be sent together with files");
    job.paths.clear();
    job.pipe = STDIN_FILENO;
  } else {
    require_a_source(job.paths);
  }
  arguments.showing.dry_run = job.dry_run;
  Options options{.application = kTransferApplication};
  load_client_keys(arguments.keys, options);
  arguments.sending.apply_to(options);
  prepare_for_files();

  asio::io_context context(1);
  Connection connection = connect(context, arguments.to, options, "haul recv");
  Stream stream = connection.open_stream();
  Run run(Carrier(std::move(connection), std::move(stream)));
  Watch watch(output, run.ledger(), arguments.showing, run.gauges());
  run.ledger().on_gauges = [&, show = run.ledger().on_gauges,
                            is_first = true](const std::string& text) mutable {
    if (std::exchange(is_first, false)) grant(parse_wishes(text), arguments, run.connection(), output);
    show(text);
  };
  const std::optional<Failure> failure = run.to_end(context, sending(job), &watch);
  run.leave();
  return watch.conclude(failure);
}

}  // namespace

Command send_command() {
  Command command{
      .name = "send",
      .summary = "Send files, trees or standard input to \"haul recv\"",
      .usages = {"--to HOST[:PORT] [OPTIONS] PATH...|-"},
      .notes =
          "Each PATH arrives under its last name. The exit status is 0 only once the receiver has verified\n"
          "everything and flushed it to disk. The same command again sends only what is missing.",
      .examples = {{"haul send --to backup.example photos/ notes.txt", "Makes photos/ and notes.txt there"},
                   {"haul send --to backup.example --exclude '*.o' src/", "Leaves out object files"},
                   {"tar c data | haul send --to backup.example -", "Sends a pipe"}}};
  auto& arguments = command.state<SendArguments>();
  command.positional("PATH", "A file or folder, or - for standard input", arguments.job.paths).required();
  command
      .option("--to", "HOST[:PORT]", "Where \"haul recv\" listens (default port: 7400)", arguments.to,
              parse_destination)
      .required();
  add_selection_options(command, arguments.job);
  add_showing_options(command, arguments.showing);
  add_client_key_options(command, arguments.keys);
  add_controller_option(command, "The controller (default: the receiver's --cc, or else auto)",
                        [&arguments](const std::string& spec) {
                          arguments.sending.cc = spec;
                          arguments.names_controller = true;
                        });
  add_cap_options(command, arguments.sending);
  command.run = [&arguments](Output& output) { return send(arguments, output); };
  return command;
}

}  // namespace haul::tools
