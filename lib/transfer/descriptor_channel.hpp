#pragma once

#include <memory>

#include "transfer/channel.hpp"
#include "transfer/file.hpp"

namespace haul::transfer {

// Over a pair of pipes or sockets. A write can be cancelled only if `output` does not block.
std::unique_ptr<Channel> make_channel(Descriptor input, Descriptor output);
// Two that are joined to each other.
std::pair<std::unique_ptr<Channel>, std::unique_ptr<Channel>> make_channel_pair();

}  // namespace haul::transfer
