#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>

#include "base/units.hpp"

namespace haul::transfer {

// Carries a transfer's bytes both ways, with calls that block and throw Broken. One thread may read while
// another writes. Both work in the channel's own buffers, which saves a copy each way.
class Channel {
 public:
  // The most that can be had in one piece.
  static constexpr std::size_t kPiece = 257_KiB;
  static constexpr Duration kStallTime = 1s;
  using OnStall = std::function<void()>;

  virtual ~Channel() = default;

  // The next bytes, which stay until they are consumed; fewer than `at_least` only at the end. Calls
  // `on_stall`, if it is set, the first time that nothing arrives for kStallTime.
  virtual Bytes peek(std::size_t at_least, const OnStall& on_stall) = 0;
  virtual void consume(std::size_t count) = 0;

  // Room for kPiece bytes. What is committed from its start leaves in batches, or at a flush.
  virtual MutableBytes space() = 0;
  virtual void commit(std::size_t count) = 0;
  virtual void flush() = 0;
  // Flushes, and ends the writing direction.
  virtual void finish() = 0;

  // Makes all waiting throw, now and from now on. Any thread may call it.
  virtual void cancel() = 0;

  // Copies, commits and flushes.
  void write(Bytes bytes) {
    while (!bytes.empty()) {
      const std::size_t count = std::min(bytes.size(), kPiece);
      std::ranges::copy(bytes.first(count), space().begin());
      commit(count);
      bytes = bytes.subspan(count);
    }
    flush();
  }

 protected:
  static constexpr std::size_t kBatch = 128_KiB;
};

}  // namespace haul::transfer
