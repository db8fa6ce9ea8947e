#pragma once

#include <memory>

#include "transfer/channel.hpp"

namespace haul {
class Stream;
}

namespace haul::transfer {

// Blocks on a stream whose executor runs on another thread.
std::unique_ptr<Channel> make_channel(Stream stream);

}  // namespace haul::transfer
