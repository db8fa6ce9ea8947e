#include "tools/remote/near_end.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <asio/post.hpp>
#include <cstdlib>
#include <sstream>

#include "base/text.hpp"
#include "tools/common/listening.hpp"
#include "transfer/file.hpp"

namespace haul::tools {
namespace {

std::string address_that_ssh_reached() {
  const char* connection = std::getenv("SSH_CONNECTION");
  std::string client;
  std::string client_port;
  std::string server;
  std::istringstream(connection ? connection : "") >> client >> client_port >> server;
  return server;
}

Listener bind_within(PortRange ports, const asio::any_io_executor& executor, const Options& options) {
  const asio::ip::address everywhere = resolve({}).address();
  for (unsigned port = ports.low; port <= ports.high; ++port) {
    try {
      return {executor, {everywhere, static_cast<std::uint16_t>(port)}, options};
    } catch (const std::system_error&) {
      continue;
    }
  }
  return {};
}

}  // namespace

NearEnd::NearEnd() : request_(Request::read(STDIN_FILENO)) {}

NearEnd::~NearEnd() {
  if (!watcher_.joinable()) return;
  ::eventfd_write(stop_.get(), 1);
  watcher_.join();
}

Listener NearEnd::listen(const asio::any_io_executor& executor, Options options) const {
  options.shared_key = SharedKey::parse(request_.one("key"));
  const std::string asked = request_.one("ports");
  Listener listener = bind_within(asked.empty() ? kUsualPorts : PortRange::parse(asked), executor, options);
  if (!listener.is_open() && asked.empty()) listener = bind_within({}, executor, options);

  const std::uint16_t port = listener.is_open() ? listener.local_endpoint().port() : 0;
  const std::string line = Ready{port, address_that_ssh_reached()}.to_line();
  transfer::write_all(STDOUT_FILENO, bytes_of(line));
  return listener;
}

void NearEnd::watch(const asio::any_io_executor& executor, std::function<void()> on_hangup,
                    std::function<void()> on_fallback) {
  stop_ = Descriptor(::eventfd(0, EFD_CLOEXEC));
  const auto working = asio::prefer(executor, asio::execution::outstanding_work.tracked);
  watcher_ =
      std::thread([this, working, on_hangup = std::move(on_hangup), on_fallback = std::move(on_fallback)] {
        std::array<pollfd, 2> watched = {pollfd{STDIN_FILENO, POLLIN, 0}, pollfd{stop_.get(), POLLIN, 0}};
        while (::poll(watched.data(), watched.size(), -1) < 0 && errno == EINTR) {
        }
        if (watched[1].revents != 0) return;
        // Not a byte more: data may follow.
        std::uint8_t word = 0;
        const bool falls_back = ::read(STDIN_FILENO, &word, 1) == 1 && word == kUseSsh && on_fallback;
        asio::post(working, falls_back ? on_fallback : on_hangup);
      });
}

}  // namespace haul::tools
