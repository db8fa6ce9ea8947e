#pragma once

#include <cstddef>
#include <cstdint>
#include <system_error>

namespace haul::core {

// A client's streams are even, a listener's odd.
using StreamId = std::uint64_t;

struct Event {
  enum class Kind {
    kConnected,     // clients only: an Acceptor hands out connections that are past this
    kStreamOpened,  // accept_stream() has something
    kReadable,      // follows a read() that found nothing
    kWritable,      // follows a write() that took less than it was given
    kClosed,        // comes last and once; see error()
  };
  Kind kind = Kind::kClosed;
  StreamId stream = 0;
};

// All fields zero: nothing can be done now, and an event will follow.
struct IoResult {
  std::size_t bytes = 0;
  bool end = false;  // of the stream, on a read that gives no bytes
  std::error_code error;
};

}  // namespace haul::core
