#include "tools/common/thread_load.hpp"

#include <pthread.h>
#include <unistd.h>

#include <fstream>

#include "base/units.hpp"

namespace haul::tools {

ThreadLoad::ThreadLoad() : scheduler_file_("/proc/self/task/" + std::to_string(::gettid()) + "/schedstat") {
  ::pthread_getcpuclockid(::pthread_self(), &clock_);
  start_ = read();
}

ThreadLoad::Reading ThreadLoad::read() const {
  timespec running{};
  ::clock_gettime(clock_, &running);
  // Some kernels lack the file; the wait then reads as zero.
  Duration::rep skipped = 0;
  Duration::rep waiting = 0;
  std::ifstream(scheduler_file_) >> skipped >> waiting;
  return {Time::clock::now(), std::chrono::seconds(running.tv_sec) + Duration(running.tv_nsec),
          Duration(waiting)};
}

Load ThreadLoad::since_start() const {
  const Reading now = read();
  const Duration passed = std::max(now.time - start_.time, Duration(1));
  return {ratio(now.running - start_.running, passed), ratio(now.waiting - start_.waiting, passed)};
}

}  // namespace haul::tools
