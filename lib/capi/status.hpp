// Exceptions and error codes become a status and this thread's last error.
#pragma once

#include <string>
#include <system_error>

#include "haul/haul.h"

namespace haul::capi {

haul_status fail(haul_status status, const char* message) noexcept;
// `detail` follows the error's own message.
haul_status status_of(std::error_code error, const std::string& detail = {});
haul_status status_of_current_exception() noexcept;

template <typename Body>
haul_status guarded(Body body) noexcept {
  try {
    return body();
  } catch (...) {
    return status_of_current_exception();
  }
}

[[noreturn]] void throw_null(const char* name);

template <typename T>
T* required(T* pointer, const char* name) {
  if (pointer == nullptr) throw_null(name);
  return pointer;
}

}  // namespace haul::capi
