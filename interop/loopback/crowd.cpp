// What many connections on one socket cost a listener. The clients run in a child process, so the processor
// time and the memory are the listener's alone.
//
//   loopback_crowd SECONDS COUNT receive|send|idle
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <asio/io_context.hpp>
#include <csignal>
#include <fstream>
#include <iostream>
#include <list>

#include "base/units.hpp"
#include "cores.hpp"
#include "haul/haul.hpp"

namespace haul {
namespace {

// Sends for ever, or reads for ever, on one stream.
class Flow {
 public:
  Flow(Connection connection, bool sends) : connection_(std::move(connection)) {
    if (sends) {
      stream_ = connection_.open_stream();
      write();
      return;
    }
    connection_.async_accept_stream([this](std::error_code error, Stream stream) {
      stream_ = std::move(stream);
      if (!error) read();
    });
  }
  const Connection& connection() const { return connection_; }

 private:
  void write() {
    stream_.async_write_some(asio::buffer(scratch), [this](std::error_code error, std::size_t /*size*/) {
      if (!error) write();
    });
  }
  void read() {
    stream_.async_read_some(asio::buffer(scratch), [this](std::error_code error, std::size_t /*size*/) {
      if (!error) read();
    });
  }

  static inline std::array<std::uint8_t, 256_KiB> scratch;
  Connection connection_;
  Stream stream_;
};

struct Usage {
  double processor_seconds = 0;
  double wakeups = 0;
  double resident_bytes = 0;
  double bytes = 0;
  double packets = 0;  // of data

  static Usage now(const std::list<Flow>& flows, bool sends) {
    rusage own{};
    ::getrusage(RUSAGE_SELF, &own);
    Usage usage{.processor_seconds = static_cast<double>(std::clock()) / CLOCKS_PER_SEC,
                .wakeups = static_cast<double>(own.ru_nvcsw)};
    double pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    usage.resident_bytes = pages * ::getpagesize();
    for (const Flow& flow : flows) {
      const Statistics statistics = flow.connection().statistics();
      usage.bytes += static_cast<double>(statistics.bytes_acked + statistics.bytes_received);
      usage.packets += static_cast<double>(sends ? statistics.packets_sent : statistics.packets_received);
    }
    return usage;
  }
};

[[noreturn]] void be_clients(int port_pipe, std::size_t count, bool send, Options options) {
  // Each client has an endpoint to itself. With deep buffers too, they would be too slow to keep the listener
  // busy.
  if (send && count > 1) options.memory_limit = 0;
  std::uint16_t port = 0;
  if (::read(port_pipe, &port, sizeof(port)) != sizeof(port)) std::_Exit(1);
  asio::io_context context(1);
  std::list<Connection> connected;
  std::list<Flow> flows;
  // One after the other, so that no limit on handshakes is met, and none sends before all are there.
  while (connected.size() < count) {
    const std::size_t before = connected.size();
    async_connect(context.get_executor(), "127.0.0.1", port, options,
                  [&](std::error_code error, Connection made) {
                    if (error) throw std::system_error(error, "cannot connect");
                    connected.push_back(std::move(made));
                  });
    while (connected.size() == before) context.run_one();
  }
  for (Connection& connection : connected) flows.emplace_back(std::move(connection), send);
  context.run();
  std::_Exit(0);
}

void be_listener(int port_pipe, std::size_t count, bool send, const Options& options, Duration time) {
  asio::io_context context(1);
  Listener listener(context.get_executor(), {asio::ip::address_v4::loopback(), 0}, options);
  std::list<Connection> accepted;
  std::list<Flow> flows;
  const Usage empty = Usage::now(flows, send);
  const std::uint16_t port = listener.local_endpoint().port();
  if (::write(port_pipe, &port, sizeof(port)) != sizeof(port))
    throw std::runtime_error("the clients are gone");
  while (accepted.size() < count) {
    const std::size_t before = accepted.size();
    listener.async_accept(
        [&](std::error_code /*error*/, Connection made) { accepted.push_back(std::move(made)); });
    while (accepted.size() == before) {
      if (context.run_one_for(options.connect_timeout) == 0) throw std::runtime_error("no more clients come");
    }
  }
  for (Connection& connection : accepted) flows.emplace_back(std::move(connection), send);

  // Until the buffers have grown: the first touch of a page can cost more than the packets in it.
  context.run_for(count > 100 ? 2s : 500ms);
  const Usage start = Usage::now(flows, send);
  context.run_for(time);
  const Usage end = Usage::now(flows, send);
  std::cout << R"({"goodput_bps": )" << Rate::of(end.bytes - start.bytes, time).bps() << R"(, "cores": )"
            << (end.processor_seconds - start.processor_seconds) / seconds(time) << R"(, "packet_ns": )"
            << (end.processor_seconds - start.processor_seconds) * 1e9 /
                   std::max(end.packets - start.packets, 1.0)
            << R"(, "wakeups_per_second": )" << (end.wakeups - start.wakeups) / seconds(time)
            << R"(, "bytes_per_connection": )" << (end.resident_bytes - empty.resident_bytes) / count
            << R"(, "open": )"
            << std::ranges::count_if(flows, [](const Flow& flow) { return flow.connection().is_open(); })
            << "}\n";
}

}  // namespace
}  // namespace haul

int main(int argc, char** argv) {
  using namespace haul;
  const double time = argc == 4 ? std::strtod(argv[1], nullptr) : 0;
  const std::size_t count = argc == 4 ? std::strtoul(argv[2], nullptr, 10) : 0;
  const std::string_view mode = argc == 4 ? argv[3] : "";
  if (!(time > 0) || count == 0 || (mode != "receive" && mode != "send" && mode != "idle")) {
    std::cerr << "usage: loopback_crowd SECONDS COUNT receive|send|idle\n";
    return 2;
  }
  // Each client has a socket.
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &files);

  const Options options{.shared_key = SharedKey::generate(), .max_packet_size = 1500};
  std::array<int, 2> port_pipe{};
  const pid_t clients = ::pipe(port_pipe.data()) == 0 ? ::fork() : -1;
  if (clients < 0) throw std::system_error(errno, std::system_category(), "cannot start the clients");
  keep_to_core(clients == 0 ? 0 : 1);
  if (clients == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    be_clients(port_pipe[0], count, mode == "receive", options);
  }
  be_listener(port_pipe[1], count, mode == "send", options, from_seconds(time));
}
