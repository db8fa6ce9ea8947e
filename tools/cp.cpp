#include <filesystem>

#include "tools/commands.hpp"
#include "tools/files/preparing.hpp"
#include "tools/files/run.hpp"
#include "tools/files/wildcards.hpp"
#include "tools/remote/link_up.hpp"
#include "transfer/descriptor_channel.hpp"

namespace haul::tools {
namespace {

struct CpArguments {
  transfer::SendJob job;
  std::string destination;
  Showing showing;
  RemoteArguments remote;
  SendingArguments sending;
  bool always_on = false;
};

transfer::ReceiveJob receipt_at(std::string path) {
  return {.path = std::move(path), .may_be_new_name = true};
}

int run_watched(asio::io_context& context, Carrier carrier, transfer::Worker::Work work,
                const Showing& showing, Output& output) {
  Run run(std::move(carrier));
  Watch watch(output, run.ledger(), showing, run.gauges());
  const std::optional<Failure> failure = run.to_end(context, std::move(work), &watch);
  run.leave();
  return watch.conclude(failure);
}

int run_with_far_end(const std::string& login, Request request, transfer::Worker::Work work,
                     const CpArguments& arguments, Output& output) {
  FarEnd far(arguments.remote, login, "far-cp", std::move(request));
  asio::io_context context(1);
  return run_watched(context, open_carrier(context, far, arguments.remote, arguments.sending, output),
                     std::move(work), arguments.showing, output);
}

int push(const RemotePath& to, const CpArguments& arguments, Output& output) {
  require_a_source(arguments.job.paths);
  return run_with_far_end(to.login, request_for(arguments.sending).add("destination", to.path),
                          sending(arguments.job), arguments, output);
}

int pull(const std::vector<RemotePath>& sources, CpArguments& arguments, Output& output) {
  transfer::ReceiveJob receipt = receipt_at(arguments.destination);
  receipt.dry_run = arguments.job.dry_run;
  for (const RemotePath& source : sources) {
    if (source.login != sources.front().login) throw UsageError("the sources are on more than one host");
    receipt.asked.push_back(source.path);
  }
  Request request = request_for(arguments.sending);
  request.add("source", receipt.asked).add("exclude", arguments.job.exclude);
  if (arguments.job.checksum) request.add("checksum", "1");
  if (arguments.job.dry_run) request.add("dry_run", "1");
  arguments.showing.sends = false;
  return run_with_far_end(sources.front().login, request, receiving(receipt), arguments, output);
}

void refuse_copy_into_itself(const std::string& source, const std::string& destination) {
  std::error_code error;
  const std::string folder = std::filesystem::canonical(source, error) / "";
  if (error || !std::filesystem::is_directory(source, error)) return;
  const std::string inside =
      std::filesystem::weakly_canonical(std::filesystem::absolute(destination), error) / "";
  if (inside.starts_with(folder)) throw Failure("cannot copy " + source + " into itself");
}

int copy_here(const CpArguments& arguments, Output& output) {
  require_a_source(arguments.job.paths);
  for (const std::string& source : arguments.job.paths)
    refuse_copy_into_itself(source, arguments.destination);
  auto [near, far] = transfer::make_channel_pair();
  transfer::Worker receiver(std::move(far));
  receiver.start(receiving(receipt_at(arguments.destination)), [] {});
  asio::io_context context(1);
  return run_watched(context, Carrier(std::move(near)), sending(arguments.job), arguments.showing, output);
}

int copy(CpArguments& arguments, Output& output) {
  prepare_for_files();
  arguments.showing.dry_run = arguments.job.dry_run;
  std::vector<RemotePath> remote_sources;
  for (const std::string& source : arguments.job.paths) {
    if (const std::optional<RemotePath> remote = RemotePath::parse(source)) remote_sources.push_back(*remote);
  }
  const std::optional<RemotePath> to = RemotePath::parse(arguments.destination);
  if (remote_sources.empty()) return to ? push(*to, arguments, output) : copy_here(arguments, output);

  constexpr const char* kColonAdvice = "For a local name with a colon in it, write ./NAME.";
  if (to)
    throw UsageError("a source and the destination are both remote; one side must be this host",
                     kColonAdvice);
  if (remote_sources.size() != arguments.job.paths.size()) {
    throw UsageError("some sources are remote and some are not", kColonAdvice);
  }
  return pull(remote_sources, arguments, output);
}

// The near end hears of every problem through the transfer, and shows it.
int serve_cp(Output& output) {
  output.reserve_stdout();
  prepare_for_files();
  asio::io_context context(1);
  std::optional<Run> run;
  NearEnd near;
  std::optional<Carrier> carrier = accept_carrier(context, near, [&run] { run->stop("ssh has hung up"); });
  if (!carrier) return kExitFailed;
  run.emplace(std::move(*carrier));

  const Request& request = near.request();
  const transfer::SendJob job{.paths = expand_wildcards(request.all("source")),
                              .exclude = request.all("exclude"),
                              .checksum = request.one("checksum") == "1",
                              .dry_run = request.one("dry_run") == "1"};
  const std::string destination = request.one("destination");
  const std::optional<Failure> failure = run->to_end(
      context, destination.empty() ? sending(job) : receiving(receipt_at(expand_home(destination))), nullptr);
  if (destination.empty()) run->leave();
  run->linger(context);
  return failure ? kExitFailed : kExitDone;
}

}  // namespace

Command cp_command() {
  Command command{.name = "cp",
                  .summary = "Copy files and trees to or from another host, like scp -rp",
                  .usages = {"[OPTIONS] SOURCE... [USER@]HOST:DEST", "[OPTIONS] [USER@]HOST:SOURCE... DEST"},
                  .notes =
                      "It logs in with your ssh, starts haul there, and moves the data over UDP.\n"
                      "The same command again sends only what is missing.",
                  .examples = {{"haul cp data backup.example:", "Makes data in the home folder there"},
                               {"haul cp -P 2222 'me@backup.example:logs/*.gz' .", "Fetches what matches"},
                               {"haul cp --ports 60000-60010 disk.img backup.example:/srv/",
                                "Keeps to a firewall's ports"}}};
  auto& arguments = command.state<CpArguments>();
  command.positional("SOURCE", "A file or folder, here or as [USER@]HOST:PATH", arguments.job.paths)
      .required();
  command
      .positional("DEST", "A folder to copy into, or the new name of a single source", arguments.destination)
      .required();
  command.flag("-r", "Copy folders, as is always done", arguments.always_on);
  command.flag("-p", "Keep modes and times, as is always done", arguments.always_on);
  add_selection_options(command, arguments.job);
  add_showing_options(command, arguments.showing);
  add_ssh_like_options(command, arguments.remote, "-P");
  add_sending_options(command, arguments.sending);
  command.run = [&arguments](Output& output) { return copy(arguments, output); };
  return command;
}

Command far_cp_command() {
  return {.name = "far-cp", .summary = "The far end of \"haul cp\"", .is_hidden = true, .run = serve_cp};
}

}  // namespace haul::tools
