// Tells when the router itself, and not the link that it models, limits the traffic.
#pragma once

#include <optional>
#include <string>

#include "tools/router/forwarder.hpp"

namespace haul::tools {

class Watchdog {
 public:
  struct Warning {
    std::string message;
    std::string advice;
  };

  // Call it as often as you like, with the totals from the start.
  std::optional<Warning> check(const Forwarder::Totals& totals);

 private:
  Forwarder::Totals judged_;
  Duration quiet_until_{};
};

}  // namespace haul::tools
