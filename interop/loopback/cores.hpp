#pragma once

#include <sched.h>

namespace haul {

// Left alone, the scheduler at times puts both ends on one core. `index` counts the allowed ones.
inline void keep_to_core(int index) {
  cpu_set_t allowed;
  ::sched_getaffinity(0, sizeof(allowed), &allowed);
  for (int core = 0, seen = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &allowed) && seen++ != index) CPU_CLR(core, &allowed);
  }
  ::sched_setaffinity(0, sizeof(allowed), &allowed);
}

}  // namespace haul
