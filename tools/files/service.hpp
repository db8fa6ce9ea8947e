#pragma once

#include <asio/io_context.hpp>

#include "haul/listener.hpp"
#include "tools/common/output.hpp"
#include "transfer/receiver.hpp"

namespace haul::tools {

// Receives from any number of senders until SIGINT or SIGTERM. `announce` is called once those are caught.
void serve(asio::io_context& context, Listener listener, const transfer::ReceiveJob& job, bool verbose,
           Output& output, const std::function<void()>& announce);

}  // namespace haul::tools
