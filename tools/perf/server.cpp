#include "tools/perf/server.hpp"

#include <algorithm>
#include <mutex>
#include <thread>

#include "tools/perf/station.hpp"

namespace haul::tools::perf {

std::uint64_t serve(Listener listener, Rate max_rate, Workers& workers, std::future<void> stop,
                    Duration grace) {
  std::mutex mutex;
  std::vector<std::weak_ptr<Station>> stations;
  std::uint64_t connections = 0;
  std::function<void(std::error_code, Connection)> accept = [&](std::error_code error,
                                                                Connection connection) {
    if (error) return;
    const std::scoped_lock lock(mutex);
    std::erase_if(stations, [](const auto& station) { return station.expired(); });
    stations.push_back(Station::serve(std::move(connection), max_rate));
    ++connections;
    listener.async_accept(accept);
  };
  listener.async_accept(accept);
  stop.wait();
  const auto all_have_left = [&] {
    const std::scoped_lock lock(mutex);
    return std::ranges::all_of(stations, &std::weak_ptr<Station>::expired);
  };
  for (const Time end = Time::clock::now() + grace; Time::clock::now() < end && !all_have_left();) {
    std::this_thread::sleep_for(10ms);
  }
  workers.stop();
  for (const auto& each : stations) {
    if (const auto station = each.lock()) station->abort("the listener was stopped");
  }
  return connections;
}

}  // namespace haul::tools::perf
