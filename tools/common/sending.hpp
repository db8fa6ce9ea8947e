// The options of whatever moves data.
#pragma once

#include <string>

#include "haul/options.hpp"
#include "tools/common/command.hpp"

namespace haul::tools {

// Plain values, since they are also passed to the far end when that is the one that sends.
struct SendingArguments {
  std::string cc = "auto";
  Rate max_rate = Rate::unlimited();
  std::uint32_t mtu = Options{}.max_packet_size;

  // Throws std::invalid_argument where `cc` names no controller.
  void apply_to(Options& options) const;
};

// --cc, which also lists the controllers in the command's notes, and the two below.
void add_sending_options(Command& command, SendingArguments& arguments);
// --max-rate and --mtu.
void add_cap_options(Command& command, SendingArguments& arguments);

}  // namespace haul::tools
