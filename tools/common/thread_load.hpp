#pragma once

#include <string>

#include "haul/units.hpp"

namespace haul::tools {

// Shares of the time that passed.
struct Load {
  double running = 0;
  double waiting = 0;  // ready to run, while others had the processors
};

// Watches the thread that makes it. Any thread may ask, while that one lives.
class ThreadLoad {
 public:
  ThreadLoad();
  Load since_start() const;

 private:
  struct Reading {
    Time time;
    Duration running{};
    Duration waiting{};
  };

  Reading read() const;

  clockid_t clock_{};
  std::string scheduler_file_;
  Reading start_;
};

}  // namespace haul::tools
