#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>

#include "haul/transfer_options.hpp"

namespace haul::transfer {

// One file cannot be moved. The others go on.
class FileError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Throws a FileError that joins `what` and errno's text.
[[noreturn]] void fail_with_errno(std::string_view what);

// The whole transfer cannot go on.
class Broken : public std::runtime_error {
 public:
  explicit Broken(std::error_code code) : Broken(code, code.message()) {}
  // A peer may give no cause, or one that starts with a zero byte.
  Broken(std::error_code code, const std::string& cause)
      : std::runtime_error(cause[0] == '\0' ? code.message() : cause), code_(code) {}
  std::error_code code() const { return code_; }

 private:
  std::error_code code_;
};

// Throws Broken unless the peer has kept a rule. `breach` completes "the peer sent ...".
void require(bool kept, std::string_view breach);

}  // namespace haul::transfer
