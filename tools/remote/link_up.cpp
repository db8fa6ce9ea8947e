#include "tools/remote/link_up.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <list>

#include "base/quantity.hpp"
#include "transfer/descriptor_channel.hpp"

namespace haul::tools {
namespace {

constexpr const char* kApplication = "haul-remote";
// Enough for a few tries on the longest paths.
constexpr Duration kPatienceBeforeFallback = 3s;
// For a near end that has vanished without ssh noticing.
constexpr Duration kLongestWait = 60s;

Options options_for(const SendingArguments& sending) {
  Options options{.application = kApplication, .max_streams = 1};
  sending.apply_to(options);
  return options;
}

SendingArguments sending_in(const Request& request) {
  SendingArguments sending{.cc = request.one("cc"), .mtu = parse_mtu(request.one("mtu"))};
  if (const std::string rate = request.one("max_rate"); !rate.empty()) sending.max_rate = parse_rate(rate);
  return sending;
}

// The near end may reach this one by two addresses at once. It speaks on the connection that it keeps.
struct Reception : std::enable_shared_from_this<Reception> {
  struct Caller {
    Connection connection;
    Stream stream;
    std::uint8_t greeting = 0;
  };

  void accept() {
    listener.async_accept([self = shared_from_this()](std::error_code closed, Connection connection) {
      if (closed || self->is_over) return;
      self->hear(self->callers.emplace_back(std::move(connection)));
      self->accept();
    });
  }

  void hear(Caller& caller) {
    caller.connection.async_accept_stream(
        [self = shared_from_this(), &caller](std::error_code left, Stream stream) {
          if (left || self->is_over) return;
          caller.stream = std::move(stream);
          caller.stream.async_read_some(
              asio::buffer(&caller.greeting, 1), [self, &caller](std::error_code, std::size_t) {
                if (self->is_over || caller.greeting != kUseStream) return;
                self->end(Carrier(std::move(caller.connection), std::move(caller.stream)));
              });
        });
  }

  void end(std::optional<Carrier> chosen) {
    carrier = std::move(chosen);
    is_over = true;
    listener.close();
    for (Caller& caller : callers) caller.connection.abort();
  }

  Listener listener;
  std::list<Caller> callers;
  std::optional<Carrier> carrier;
  bool is_over = false;
};

}  // namespace

Request request_for(const SendingArguments& sending) {
  Request request;
  request.add("cc", sending.cc).add("mtu", std::to_string(sending.mtu));
  if (sending.max_rate != Rate::unlimited())
    request.add("max_rate", fmt::format("{:.0f}bit", sending.max_rate.bps()));
  return request;
}

Carrier open_carrier(asio::io_context& context, FarEnd& far, const RemoteArguments& arguments,
                     const SendingArguments& sending, Output& output) {
  Options options = options_for(sending);
  if (!arguments.no_fallback) options.connect_timeout = kPatienceBeforeFallback;
  try {
    Connection connection = far.connect(context, options);
    Stream stream = connection.open_stream();
    // Writes keep their order, so this one need not be waited for.
    stream.async_write_some(asio::buffer(&kUseStream, 1), [](std::error_code, std::size_t) {});
    return {std::move(connection), std::move(stream)};
  } catch (const Failure& blocked) {
    if (arguments.no_fallback) throw;
    output.warning(std::string(blocked.what()) + "; going on through ssh, which is slower", blocked.advice());
  }
  far.ssh().channel().write({&kUseSsh, 1});
  return Carrier(far.ssh().take_channel());
}

std::optional<Carrier> accept_carrier(asio::io_context& context, NearEnd& near,
                                      std::function<void()> on_hangup) {
  const auto reception = std::make_shared<Reception>();
  reception->listener = near.listen(context.get_executor(), options_for(sending_in(near.request())));
  if (reception->listener.is_open()) reception->accept();
  near.watch(
      context.get_executor(),
      [reception, on_hangup = std::move(on_hangup)] {
        reception->is_over ? on_hangup() : reception->end({});
      },
      [reception] { reception->end(Carrier(standard_channel())); });

  for (const Time limit = Time::clock::now() + kLongestWait; !reception->is_over;) {
    if (context.run_one_until(limit) == 0) reception->end({});
  }
  return std::exchange(reception->carrier, {});
}

std::unique_ptr<transfer::Channel> standard_channel() {
  return transfer::make_channel(duplicate(STDIN_FILENO), duplicate(STDOUT_FILENO));
}

}  // namespace haul::tools
