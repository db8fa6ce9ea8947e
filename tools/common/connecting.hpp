// Connections, with errors that say what to do.
#pragma once

#include <asio/io_context.hpp>
#include <string_view>

#include "haul/connection.hpp"
#include "tools/common/failure.hpp"
#include "tools/common/host_port.hpp"

namespace haul::tools {

// Runs `context`, which no other thread may be running, until the connection stands. Throws
// connect_failure().
Connection connect(asio::io_context& context, const HostPort& to, const Options& options,
                   std::string_view listener_command);

// `listener_command` is what should be running there, as in "haul recv".
Failure connect_failure(std::error_code error, const HostPort& to, const Options& options,
                        std::string_view listener_command);
// For an operation that failed with `error` after the connection stood.
Failure connection_failure(const Connection& connection, std::error_code error);

}  // namespace haul::tools
