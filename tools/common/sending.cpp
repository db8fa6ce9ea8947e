#include "tools/common/sending.hpp"

#include "base/quantity.hpp"
#include "cc/table.hpp"

namespace haul::tools {

void SendingArguments::apply_to(Options& options) const {
  options.controller = controller(cc);
  options.max_rate = max_rate;
  options.max_packet_size = mtu;
}

void add_sending_options(Command& command, SendingArguments& arguments) {
  add_controller_option(command, "The controller, at whichever end sends (default: auto)",
                        [&arguments](const std::string& spec) { arguments.cc = spec; });
  add_cap_options(command, arguments);
}

Argument& add_controller_option(Command& command, std::string help, Store store) {
  command.notes += (command.notes.empty() ? "" : "\n\n") + ("Controllers:\n" + cc::help());
  return command.option("--cc", "NAME[:KEY=VALUE,...]", std::move(help),
                        [store = std::move(store)](const std::string& spec) {
                          controller(spec);
                          store(spec);
                        });
}

void add_cap_options(Command& command, SendingArguments& arguments) {
  command.option("--max-rate", "RATE", "Send no faster than this, headers included, as in 100Mbit",
                 arguments.max_rate, parse_rate);
  command.option("--mtu", "BYTES", "The largest packet to try, IP header included (default: 9000)",
                 arguments.mtu, parse_mtu);
}

}  // namespace haul::tools
