// One channel between the two ends: a stream over UDP, or ssh itself where UDP does not get through.
#pragma once

#include "tools/common/sending.hpp"
#include "tools/files/carrier.hpp"
#include "tools/remote/far_end.hpp"
#include "tools/remote/near_end.hpp"

namespace haul::tools {

// So that the far end sends as the user asked.
Request request_for(const SendingArguments& sending);

// At the near end. Warns of a fallback. Throws Failure.
Carrier open_carrier(asio::io_context& context, FarEnd& far, const RemoteArguments& arguments,
                     const SendingArguments& sending, Output& output);

// At the far end. Empty if the near end hangs up first; if it does so later, the context calls `on_hangup`.
std::optional<Carrier> accept_carrier(asio::io_context& context, NearEnd& near,
                                      std::function<void()> on_hangup);

// Over copies of standard input and output.
std::unique_ptr<transfer::Channel> standard_channel();

}  // namespace haul::tools
