// perf's command line.
#pragma once

#include "tools/common/host_port.hpp"
#include "tools/common/keys.hpp"
#include "tools/common/sending.hpp"
#include "tools/perf/plan.hpp"
#include "tools/remote/arguments.hpp"
#include "tools/report/recording.hpp"

namespace haul::tools::perf {

struct Arguments {
  std::optional<HostPort> listen;
  std::optional<HostPort> to;
  std::string login;
  RemoteArguments remote;
  KeyArguments keys;

  SendingArguments caps;
  std::vector<std::string> controllers;
  std::optional<Duration> time;
  std::optional<std::uint64_t> size;
  std::optional<Duration> interval;
  std::optional<unsigned> rounds;
  unsigned parallel = 1;
  bool reverse = false;
  bool both = false;
  bool compare = false;
  bool probe = false;
  bool no_probe = false;

  RecordingArguments recording;
  std::string trace;
};

void add_options(Command& command, Arguments& arguments);

// Both throw UsageError.
void check_mode(const Arguments& arguments);
Plan plan_of(const Arguments& arguments);

}  // namespace haul::tools::perf
