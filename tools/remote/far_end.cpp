#include "tools/remote/far_end.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <asio/bind_cancellation_slot.hpp>
#include <asio/cancellation_signal.hpp>
#include <asio/ip/address.hpp>
#include <list>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "tools/common/text.hpp"
#include "transfer/errors.hpp"
#include "transfer/names.hpp"

namespace haul::tools {
namespace {

constexpr int kSshFailed = 255;
constexpr int kNotExecutable = 126;
constexpr int kNotFound = 127;
constexpr int kMostBannerLines = 10000;
// Nearby, ssh ends by itself in this time. Far away, that is not worth a round trip.
constexpr Duration kFarewell = 50ms;

// Only OpenSSH is sure to know OpenSSH's options.
bool is_openssh(const RemoteArguments& arguments) {
  const std::string_view command = trimmed(arguments.ssh);
  return transfer::last_name(command.substr(0, command.find(' '))) == "ssh";
}

std::vector<std::string> ssh_words(const RemoteArguments& arguments,
                                   const std::vector<std::string>& own_options, const std::string& login) {
  if (login.empty() || login.starts_with('-') || login.ends_with('@')) {
    throw UsageError("\"" + login + "\" is not [USER@]HOST");
  }
  std::vector<std::string> words = {"/bin/sh", "-c", "exec " + arguments.ssh + " \"$@\"", "haul"};
  // ssh takes the first value of an option, so the user's come first.
  words.insert(words.end(), arguments.ssh_options.begin(), arguments.ssh_options.end());
  if (is_openssh(arguments)) words.insert(words.end(), own_options.begin(), own_options.end());
  words.push_back(login);
  return words;
}

std::vector<std::string> start_words(const RemoteArguments& arguments, const std::string& login,
                                     std::string_view subcommand) {
  // As for scp, what a configuration sets up for logins must not get in the way. ssh is silent while the data
  // goes over UDP, and a firewall that forgot it for that would end the run.
  std::vector<std::string> words =
      ssh_words(arguments,
                {"-T", "-x", "-oClearAllForwardings=yes", "-oPermitLocalCommand=no", "-oRemoteCommand=none",
                 "-oServerAliveInterval=60"},
                login);
  const std::string& path = arguments.remote_haul;
  const std::size_t home = path.starts_with("~/") ? 2 : 0;
  words.push_back(fmt::format("{}{} {}", path.substr(0, home), shell_quoted(path.substr(home)), subcommand));
  return words;
}

// What an alias stands for.
std::string configured_host(const RemoteArguments& arguments, const std::string& login) {
  if (is_openssh(arguments)) {
    // Whatever is wrong, the real ssh will say.
    std::vector<std::string> words = ssh_words(arguments, {"-G"}, login);
    words[2] += " 2>/dev/null";
    Child query(words);
    constexpr std::string_view kSetting = "hostname ";
    while (const std::optional<std::string> line = query.read_line()) {
      if (line->starts_with(kSetting)) return line->substr(kSetting.size());
    }
  }
  return login.substr(login.rfind('@') + 1);
}

}  // namespace

FarEnd::FarEnd(const RemoteArguments& arguments, const std::string& login, std::string_view subcommand,
               Request request)
    : login_(login), ports_(arguments.ports), ssh_(start_words(arguments, login, subcommand)) {
  request.add("key", key_.to_string());
  if (ports_) request.add("ports", ports_->to_string());
  const std::string bytes = request.to_bytes();
  try {
    ssh_.channel().write(bytes_of(bytes));
    hosts_.push_back(configured_host(arguments, login));
  } catch (const transfer::Broken&) {
    hosts_.clear();  // ssh has ended, and its status tells why
  }
  await_ready(arguments);
}

FarEnd::~FarEnd() {
  ssh_.take_channel();
  ssh_.wait_for(kFarewell);
}

void FarEnd::await_ready(const RemoteArguments& arguments) {
  for (int count = 0; const std::optional<std::string> line = ssh_.read_line(); ++count) {
    if (count == kMostBannerLines) throw Failure("the login at " + login_ + " prints without end");
    const std::optional<Ready> ready = Ready::parse(*line);
    if (!ready) continue;
    port_ = ready->port;
    std::error_code not_an_address;
    asio::ip::make_address(ready->address, not_an_address);
    if (!not_an_address && std::ranges::count(hosts_, ready->address) == 0) hosts_.push_back(ready->address);
    return;
  }
  const int status = ssh_.wait();
  if (status == kSshFailed) throw Failure("ssh could not log in to " + login_);
  if (status == kNotFound || status == kNotExecutable) {
    // The local shell gives the same status for an ssh that it cannot run.
    if (Child({"/bin/sh", "-c", "set -- " + arguments.ssh + "; test -x \"$(command -v \"$1\")\""}).wait() !=
        0) {
      throw Failure("cannot run \"" + arguments.ssh + "\"", "Install an ssh client, or name one with --ssh.");
    }
    throw Failure(
        fmt::format("\"{}\" was not found at {}", arguments.remote_haul, login_),
        "Install haul there too: build it and run \"cmake --install build\", or install its package.\n"
        "If it is there, but not on the PATH of ssh's commands, name it with --remote-haul PATH.");
  }
  throw Failure(fmt::format("haul did not start at {} (exit status {})", login_, status),
                "Check that \"haul --version\" works there, and shows the same release as here.");
}

Connection FarEnd::connect(asio::io_context& context, Options options) {
  if (port_ == 0) {
    throw Failure(
        fmt::format("no UDP port{} is free at {}", ports_ ? " in " + ports_->to_string() : "", login_),
        "Name other ports with --ports.");
  }
  options.shared_key = key_;
  Connection winner;
  std::error_code cause = Error::kNoAnswer;
  std::size_t pending = hosts_.size();
  std::list<asio::cancellation_signal> attempts;
  for (const std::string& host : hosts_) {
    const auto on_outcome = [&](std::error_code error, Connection connection) {
      --pending;
      if (error.category() == error_category()) cause = error;
      if (error || winner.is_open()) return connection.abort();
      winner = std::move(connection);
      for (asio::cancellation_signal& attempt : attempts) attempt.emit(asio::cancellation_type::terminal);
    };
    async_connect(context.get_executor(), host, port_, options,
                  asio::bind_cancellation_slot(attempts.emplace_back().slot(), on_outcome));
  }
  context.restart();
  while (pending != 0) context.run_one();
  if (winner.is_open()) return winner;

  const std::string place = HostPort{hosts_.empty() ? login_ : hosts_.front(), port_}.to_string() + " (UDP)";
  throw Failure(cause == Error::kNoAnswer
                    ? fmt::format("no answer from {} in {}", place, format_duration(options.connect_timeout))
                    : fmt::format("cannot connect to {}: {}", place, cause.message()),
                fmt::format("Let UDP {} in at the firewall there, or name ports that are open with --ports.",
                            ports_.value_or(kUsualPorts).to_string()));
}

}  // namespace haul::tools
