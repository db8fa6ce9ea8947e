// Owning a file descriptor, and writing to one.
#pragma once

#include <utility>

#include "base/units.hpp"

namespace haul {

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

// Empty if it fails.
Descriptor duplicate(int descriptor);
// Owns what a system call has just returned. Throws std::system_error, naming `what`, if the call failed.
Descriptor opened(int result, const char* what);

// Carries on after interruptions and short counts. Returns errno, or 0.
int write_whole(int descriptor, Bytes bytes);

}  // namespace haul
