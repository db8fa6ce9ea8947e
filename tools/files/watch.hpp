#pragma once

#include <mutex>
#include <optional>

#include "tools/common/failure.hpp"
#include "tools/common/output.hpp"
#include "tools/files/gauges.hpp"
#include "tools/files/progress_line.hpp"
#include "transfer/ledger.hpp"

namespace haul::tools {

// How a transfer is shown.
struct Showing {
  bool sends = true;
  bool quiet = false;
  bool verbose = false;
  bool dry_run = false;
  Time start = Time::clock::now();
};

// "PATH: CAUSE", and which end met it.
std::string describe(const TransferProblem& problem, bool sends);
// "3 files, 1.25 GB in 2.5 s (4 Gbit/s); 2 files were there already"
std::string describe(const TransferProgress& progress, Duration duration);

// Shows one transfer: its problems, its progress or intervals, and its summary.
class Watch {
 public:
  // Empty where no haul connection carries the transfer.
  using ReadGauges = std::function<Gauges()>;

  // Hooks itself into the ledger, so it must outlive the transfer.
  Watch(Output& output, transfer::Ledger& ledger, const Showing& showing, ReadGauges read_gauges);

  bool needs_ticks() const { return output_.json() || (output_.shows_progress() && !showing_.quiet); }
  void tick();
  // Writes the last lines, and returns the exit status.
  int conclude(const std::optional<Failure>& failure);

 private:
  struct Reading {
    Duration elapsed{};
    TransferProgress progress;
    Gauges sender;
    Gauges receiver;
    std::uint64_t delivered = 0;
  };

  Reading read();
  void write_interval(const Reading& now);

  Output& output_;
  transfer::Ledger& ledger_;
  Showing showing_;
  ReadGauges read_gauges_;
  ProgressLine line_;
  Reading last_interval_;
  std::mutex mutex_;
  Gauges peer_;
};

}  // namespace haul::tools
