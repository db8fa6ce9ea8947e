#pragma once

#include <stdexcept>
#include <string>

namespace haul {

// The message of the std::invalid_argument that `call` throws.
template <class Call>
std::string rejection(Call call) {
  try {
    call();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace haul
