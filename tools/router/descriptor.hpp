#pragma once

#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace haul::tools {

// Owns what a system call has just returned. Throws std::system_error, naming `what`, if the call failed.
class Descriptor {
 public:
  Descriptor(int number, const char* what) : number_(number) {
    if (number < 0) throw std::system_error(errno, std::generic_category(), what);
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { ::close(number_); }

  int get() const { return number_; }

 private:
  int number_;
};

}  // namespace haul::tools
