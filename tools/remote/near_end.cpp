#include "tools/remote/near_end.hpp"

#include <unistd.h>

#include <asio/post.hpp>
#include <cstdlib>
#include <sstream>

#include "tools/common/listening.hpp"
#include "transfer/descriptor_channel.hpp"
#include "transfer/errors.hpp"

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
  input_->cancel();
  watcher_.join();
}

Listener NearEnd::listen(const asio::any_io_executor& executor, Options options) const {
  options.shared_key = SharedKey::parse(request_.one("key"));
  const std::string asked = request_.one("ports");
  Listener listener = bind_within(asked.empty() ? kUsualPorts : PortRange::parse(asked), executor, options);
  if (!listener.is_open() && asked.empty()) listener = bind_within({}, executor, options);

  const std::uint16_t port = listener.is_open() ? listener.local_endpoint().port() : 0;
  const std::string line = Ready{port, address_that_ssh_reached()}.to_line();
  transfer::write_all(STDOUT_FILENO, {reinterpret_cast<const std::uint8_t*>(line.data()), line.size()});
  return listener;
}

void NearEnd::watch(const asio::any_io_executor& executor, std::function<void()> on_hangup,
                    std::function<void()> on_fallback) {
  input_ = transfer::make_channel(transfer::duplicate(STDIN_FILENO), transfer::Descriptor());
  const auto working = asio::prefer(executor, asio::execution::outstanding_work.tracked);
  watcher_ =
      std::thread([this, working, on_hangup = std::move(on_hangup), on_fallback = std::move(on_fallback)] {
        std::uint8_t word = 0;
        try {
          input_->read({&word, 1}, 1, {});
        } catch (const transfer::Broken& broken) {
          if (broken.code() == std::errc::operation_canceled) return;
        }
        asio::post(working, word == kUseSsh && on_fallback ? on_fallback : on_hangup);
      });
}

}  // namespace haul::tools
