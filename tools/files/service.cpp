#include "tools/files/service.hpp"

#include <fmt/core.h>

#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <list>

#include "base/quantity.hpp"
#include "tools/common/listening.hpp"
#include "tools/files/log.hpp"
#include "tools/files/run.hpp"

namespace haul::tools {
namespace {

constexpr Duration kServiceTick = 200ms;

class Service {
 public:
  Service(asio::io_context& context, Listener listener, const transfer::ReceiveJob& job, bool verbose,
          Output& output)
      : context_(context),
        listener_(std::move(listener)),
        job_(job),
        verbose_(verbose),
        output_(output),
        log_(output, verbose),
        signals_(context, SIGINT, SIGTERM),
        timer_(context) {}

  void run() {
    signals_.async_wait([this](std::error_code cancelled, int /*signal*/) {
      if (!cancelled) stop();
    });
    accept();
    while (listener_.is_open() || !clients_.empty()) context_.run_one();
    log_.info("stopped");
    output_.event("summary", {{"seconds", seconds(Time::clock::now() - start_)},
                              {"transfers", transfers_},
                              {"failed_transfers", failed_},
                              {"files", files_},
                              {"bytes", bytes_}});
  }

 private:
  struct Client {
    std::string name;
    Connection waiting;  // until it opens its stream
    std::optional<Run> run;
    Time start = Time::clock::now();
    ProgressLine line{locale_is_utf8()};
  };
  using Place = std::list<Client>::iterator;

  void accept() {
    listener_.async_accept([this](std::error_code closed, Connection connection) {
      if (closed || !listener_.is_open()) return;
      const auto client = clients_.emplace(clients_.end());
      client->name = host_port_of(connection.remote_endpoint()).to_string();
      const std::optional<PublicKey> key = connection.peer_key();
      log_.info(client->name + " connected" + (key ? " with the key " + key->to_string() : ""));
      client->waiting = std::move(connection);
      client->waiting.async_accept_stream([this, client](std::error_code error, Stream stream) {
        if (!error && listener_.is_open()) return begin(client, std::move(stream));
        log_.info(client->name + " left without a transfer");
        clients_.erase(client);
      });
      accept();
    });
  }

  void begin(Place client, Stream stream) try {
    Run& run = client->run.emplace(Carrier(std::move(client->waiting), std::move(stream)));
    run.ledger().on_problem = [this, client](const TransferProblem& problem) {
      const std::string message = client->name + ": " + describe(problem, false);
      problem.is_failure ? log_.error(message) : log_.warning(message);
    };
    if (verbose_) {
      run.ledger().on_file = [this, client, &ledger = run.ledger()](const std::string& path,
                                                                    std::uint64_t size) {
        if (!ledger.is_dry_run)
          log_.detail(fmt::format("{}: {} ({})", client->name, path, format_size(size)));
      };
    }
    run.start(context_, receiving(job_), [this, client] { end(client); });
    if (output_.shows_progress()) show_progress();
  } catch (const std::system_error& error) {
    // No thread or no descriptor is to be had. The other transfers go on.
    log_.error(client->name + ": cannot start the transfer: " + error.what());
    if (client->run) client->run->stop("the receiver is too busy");
    clients_.erase(client);
  }

  void end(Place client) {
    const std::optional<Failure> failure = client->run->failure();
    const TransferProgress progress = client->run->ledger().progress();
    if (failure) log_.error(client->name + ": " + failure->what());
    const bool is_dry_run = client->run->ledger().is_dry_run;
    const std::string deed = is_dry_run ? "would send " + count_of(progress.files_stored, "file")
                                        : "sent " + describe(progress, Time::clock::now() - client->start);
    log_.info(
        fmt::format("{} {}{}", client->name, deed,
                    progress.failures == 0 ? "" : "; " + count_of(progress.failures, "file") + " failed"));
    ++transfers_;
    failed_ += failure || progress.failures != 0 ? 1 : 0;
    files_ += is_dry_run ? 0 : progress.files_stored;
    bytes_ += progress.bytes_moved;
    // The connection goes on by itself until the report has arrived.
    clients_.erase(client);
  }

  // Of the latest transfer.
  void show_progress() {
    timer_.expires_after(kServiceTick);
    timer_.async_wait([this](std::error_code cancelled) {
      if (cancelled || clients_.empty()) return;
      if (Client& client = clients_.back(); client.run) {
        output_.progress(client.line.update(Time::clock::now() - client.start,
                                            client.run->ledger().progress(), output_.terminal_columns()));
      }
      show_progress();
    });
  }

  void stop() {
    const std::string reason = "the receiver was told to stop";
    listener_.close();
    // A second signal ends the process without waiting for the disk.
    signals_.clear();
    for (Client& client : clients_) client.run ? client.run->stop(reason) : client.waiting.abort(reason);
  }

  asio::io_context& context_;
  Listener listener_;
  const transfer::ReceiveJob& job_;
  bool verbose_;
  Output& output_;
  Log log_;
  asio::signal_set signals_;
  asio::steady_timer timer_;
  std::list<Client> clients_;

  Time start_ = Time::clock::now();
  std::uint64_t transfers_ = 0;
  std::uint64_t failed_ = 0;
  std::uint64_t files_ = 0;
  std::uint64_t bytes_ = 0;
};

}  // namespace

void serve(asio::io_context& context, Listener listener, const transfer::ReceiveJob& job, bool verbose,
           Output& output, const std::function<void()>& announce) {
  Service service(context, std::move(listener), job, verbose, output);
  announce();
  service.run();
}

}  // namespace haul::tools
