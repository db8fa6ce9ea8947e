#pragma once

#include <cstdio>
#include <cstdlib>

namespace haul {

inline void ensure(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", promise);
  std::abort();
}

}  // namespace haul
