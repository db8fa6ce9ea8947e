#include "tools/perf/server.hpp"

#include "tools/perf/station.hpp"

namespace haul::tools::perf {

void serve(Listener listener, Rate max_rate, Workers& workers, std::future<void> stop) {
  std::vector<std::weak_ptr<Station>> stations;
  std::function<void(std::error_code, Connection)> accept = [&](std::error_code error,
                                                                Connection connection) {
    if (error) return;
    std::erase_if(stations, [](const auto& station) { return station.expired(); });
    stations.push_back(Station::serve(std::move(connection), max_rate));
    listener.async_accept(accept);
  };
  listener.async_accept(accept);
  stop.wait();
  workers.stop();
  for (const auto& each : stations) {
    if (const auto station = each.lock()) station->abort("the listener was stopped");
  }
}

}  // namespace haul::tools::perf
