#pragma once

#include <cstddef>
#include <functional>

#include "base/units.hpp"

namespace haul::transfer {

// Carries a transfer's bytes both ways, with calls that block. One thread may read while another writes.
// Reading and writing throw Broken.
class Channel {
 public:
  static constexpr Duration kStallTime = 1s;
  using OnStall = std::function<void()>;

  virtual ~Channel() = default;

  // Returns fewer than `at_least` bytes only at the end. Calls `on_stall`, if it is set, the first time that
  // nothing arrives for kStallTime.
  virtual std::size_t read(MutableBytes buffer, std::size_t at_least, const OnStall& on_stall) = 0;
  virtual void write(Bytes bytes) = 0;
  // Ends the writing direction.
  virtual void finish() = 0;
  // Makes reading and writing throw, now and from now on. Any thread may call it.
  virtual void cancel() = 0;
};

}  // namespace haul::transfer
