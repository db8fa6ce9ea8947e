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

// Throws std::invalid_argument.

// --cc, --max-rate and --mtu. It also lists the controllers in the command's notes.
void add_sending_options(Command& command, SendingArguments& arguments);
// --cc alone. `store` gets only what names a controller.
Argument& add_controller_option(Command& command, std::string help, Store store);
// --max-rate and --mtu.
void add_cap_options(Command& command, SendingArguments& arguments);

}  // namespace haul::tools
