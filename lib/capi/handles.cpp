// Listeners, connections, streams and transfers, as blocking calls.
#include <algorithm>
#include <asio/write.hpp>
#include <cstdio>
#include <map>
#include <stdexcept>

#include "capi/loop.hpp"
#include "capi/options.hpp"
#include "capi/status.hpp"
#include "haul/listener.hpp"
#include "haul/transfer.hpp"

using haul::capi::deadline_in;
using haul::capi::guarded;
using haul::capi::Loop;
using haul::capi::required;
using haul::capi::status_of;

// In each, the loop comes first so that it goes last.
struct haul_listener {
  std::shared_ptr<Loop> loop;
  haul::Listener listener;
  std::uint16_t port = 0;
};

struct haul_connection {
  std::shared_ptr<Loop> loop;
  std::shared_ptr<haul::Connection> connection;
};

struct haul_stream {
  std::shared_ptr<Loop> loop;
  std::shared_ptr<haul::Connection> connection;  // for the reason of an abort
  haul::Stream stream;
};

namespace haul::capi {
namespace {

constexpr Duration kLongestHandshake = std::chrono::days(365);

template <typename T>
T*& cleared(T** out) {
  return *required(out, "the room for the new handle") = nullptr;
}

haul_status status_on(const Connection& connection, std::error_code error) {
  return status_of(error, error && error == connection.error() ? connection.close_reason() : "");
}

// By default, Asio would cut a write into pieces of 64 KiB.
std::size_t in_one_piece(std::error_code error, std::size_t /*written*/) { return error ? 0 : SIZE_MAX; }

haul_connection* wrap(std::shared_ptr<Loop> loop, Connection connection) {
  return new haul_connection{std::move(loop), std::make_shared<Connection>(std::move(connection))};
}

std::tuple<std::error_code, Stream> next_stream(haul_connection& from, Time deadline) {
  return from.loop->await<Stream>(deadline,
                                  [&](auto done) { from.connection->async_accept_stream(std::move(done)); });
}

double statistic(const Statistics& of, std::string_view name) {
  const std::map<std::string_view, double> values = {{"rtt_ms", milliseconds(of.rtt)},
                                                     {"min_rtt_ms", milliseconds(of.min_rtt)},
                                                     {"loss", of.loss()},
                                                     {"packet_size", of.packet_size},
                                                     {"window_bytes", of.window},
                                                     {"pacing_rate_bps", of.pacing_rate.bps()},
                                                     {"bytes_sent", of.bytes_sent},
                                                     {"bytes_acked", of.bytes_acked},
                                                     {"bytes_received", of.bytes_received},
                                                     {"packets_sent", of.packets_sent},
                                                     {"packets_lost", of.packets_lost},
                                                     {"packets_received", of.packets_received}};
  if (!values.contains(name)) throw std::invalid_argument(std::string(name) + ": there is no such statistic");
  return values.at(name);
}

// Runs start(callbacks, handler), and reports the first file that failed.
template <typename Start>
haul_status run_transfer(haul_connection& over, Time deadline, haul_progress progress, void* context,
                         Start start) {
  std::string first_failure;
  TransferCallbacks callbacks;
  callbacks.on_problem = [&](const TransferProblem& problem) {
    if (!problem.is_failure || !first_failure.empty()) return;
    first_failure = problem.path + (problem.path.empty() ? "" : ": ") + problem.cause;
  };
  if (progress != nullptr) {
    callbacks.on_progress = [=](const TransferProgress& now) {
      progress(now.bytes_done, now.bytes_listed, context);
    };
  }
  const std::error_code error = std::get<0>(
      over.loop->await<TransferProgress>(deadline, [&](auto done) { start(callbacks, std::move(done)); }));
  return error.category() == transfer_category() ? status_of(error, first_failure)
                                                 : status_on(*over.connection, error);
}

}  // namespace
}  // namespace haul::capi

using haul::capi::cleared;
using haul::capi::status_on;

haul_status haul_listen(const char* address, uint16_t port, const haul_options* options,
                        haul_listener** listener) {
  return guarded([&] {
    auto& out = cleared(listener);
    std::error_code not_numeric;
    const auto ip = asio::ip::make_address(required(address, "address"), not_numeric);
    if (not_numeric) throw std::invalid_argument(std::string(address) + " is not an IP address");
    const auto loop = std::make_shared<Loop>();
    haul::Listener bound(loop->executor(), {ip, port}, *required(options, "options"));
    const std::uint16_t chosen = bound.local_endpoint().port();
    out = new haul_listener{loop, std::move(bound), chosen};
    return HAUL_OK;
  });
}

uint16_t haul_listener_port(const haul_listener* listener) {
  return listener != nullptr ? listener->port : 0;
}

haul_status haul_accept(haul_listener* listener, int timeout_ms, haul_connection** connection) {
  return guarded([&] {
    auto& out = cleared(connection);
    auto [error, accepted] = required(listener, "listener")
                                 ->loop->await<haul::Connection>(deadline_in(timeout_ms), [&](auto done) {
                                   listener->listener.async_accept(std::move(done));
                                 });
    if (error && !listener->listener.is_open()) {
      return haul::capi::fail(HAUL_CLOSED, "the listener is closed");
    }
    if (!error) out = haul::capi::wrap(listener->loop, std::move(accepted));
    return status_of(error);
  });
}

void haul_stop_listening(haul_listener* listener) {
  if (listener != nullptr) listener->listener.close();
}

void haul_listener_free(haul_listener* listener) { delete listener; }

haul_status haul_connect(const char* host, uint16_t port, const haul_options* options, int timeout_ms,
                         haul_connection** connection) {
  return guarded([&] {
    auto& out = cleared(connection);
    required(host, "host");
    haul::Options timed = *required(options, "options");
    timed.connect_timeout =
        timeout_ms < 0 ? haul::capi::kLongestHandshake : std::chrono::milliseconds(std::max(timeout_ms, 1));
    const auto loop = std::make_shared<Loop>();
    auto [error, made] = loop->await<haul::Connection>(haul::kNever, [&](auto done) {
      haul::async_connect(loop->executor(), host, port, timed, std::move(done));
    });
    if (!error) out = haul::capi::wrap(loop, std::move(made));
    return status_of(error, std::string(host) + ", UDP port " + std::to_string(port));
  });
}

haul_status haul_close(haul_connection* connection, int timeout_ms) {
  return guarded([&] {
    haul::Connection& open = *required(connection, "connection")->connection;
    const auto [error] = connection->loop->await<>(deadline_in(timeout_ms),
                                                   [&](auto done) { open.async_close(std::move(done)); });
    return status_on(open, error);
  });
}

void haul_abort(haul_connection* connection, const char* reason) {
  if (connection != nullptr) connection->connection->abort(reason != nullptr ? reason : "");
}

void haul_connection_free(haul_connection* connection) {
  haul_abort(connection, nullptr);
  delete connection;
}

haul_status haul_peer_address(const haul_connection* connection, char* address, uint16_t* port) {
  return guarded([&] {
    const auto peer = required(connection, "connection")->connection->remote_endpoint();
    std::snprintf(required(address, "address"), HAUL_ADDRESS_SIZE, "%s", peer.address().to_string().c_str());
    *required(port, "port") = peer.port();
    return HAUL_OK;
  });
}

haul_status haul_peer_key(const haul_connection* connection, char* key) {
  return guarded([&] {
    const auto peer = required(connection, "connection")->connection->peer_key();
    haul::capi::copy_key(peer ? peer->to_string() : "", key);
    return HAUL_OK;
  });
}

haul_status haul_statistic(const haul_connection* connection, const char* name, double* value) {
  return guarded([&] {
    const haul::Statistics all = required(connection, "connection")->connection->statistics();
    *required(value, "value") = haul::capi::statistic(all, required(name, "name"));
    return HAUL_OK;
  });
}

haul_status haul_open_stream(haul_connection* connection, haul_stream** stream) {
  return guarded([&] {
    auto& out = cleared(stream);
    haul::Connection& open = *required(connection, "connection")->connection;
    if (const std::error_code error = open.error()) return status_on(open, error);
    out = new haul_stream{connection->loop, connection->connection, open.open_stream()};
    return HAUL_OK;
  });
}

haul_status haul_accept_stream(haul_connection* connection, int timeout_ms, haul_stream** stream) {
  return guarded([&] {
    auto& out = cleared(stream);
    auto [error, accepted] =
        haul::capi::next_stream(*required(connection, "connection"), deadline_in(timeout_ms));
    if (!error) out = new haul_stream{connection->loop, connection->connection, std::move(accepted)};
    return status_on(*connection->connection, error);
  });
}

haul_status haul_read(haul_stream* stream, void* buffer, size_t size, int timeout_ms, size_t* count) {
  return guarded([&] {
    *required(count, "count") = 0;
    if (size == 0) throw std::invalid_argument("a read of 0 bytes could not be told from the stream's end");
    const asio::mutable_buffer room(required(buffer, "buffer"), size);
    const auto [error, moved] =
        required(stream, "stream")->loop->await<std::size_t>(deadline_in(timeout_ms), [&](auto done) {
          stream->stream.async_read_some(room, std::move(done));
        });
    *count = moved;
    return error == asio::error::eof ? HAUL_OK : status_on(*stream->connection, error);
  });
}

haul_status haul_write(haul_stream* stream, const void* data, size_t size, int timeout_ms, size_t* count) {
  return guarded([&] {
    if (count != nullptr) *count = 0;
    const asio::const_buffer all(size != 0 ? required(data, "data") : data, size);
    const auto [error, moved] =
        required(stream, "stream")->loop->await<std::size_t>(deadline_in(timeout_ms), [&](auto done) {
          asio::async_write(stream->stream, all, &haul::capi::in_one_piece, std::move(done));
        });
    if (count != nullptr) *count = moved;
    return status_on(*stream->connection, error);
  });
}

void haul_finish(haul_stream* stream) {
  if (stream != nullptr) stream->stream.finish();
}

void haul_reset(haul_stream* stream) {
  if (stream != nullptr) stream->stream.reset();
}

void haul_stream_free(haul_stream* stream) { delete stream; }

haul_status haul_send_files(haul_connection* connection, const char* const* paths, size_t path_count,
                            int timeout_ms, haul_progress progress, void* context) {
  return guarded([&] {
    std::vector<std::string> names(path_count);
    for (std::size_t i = 0; i < path_count; ++i) names[i] = required(required(paths, "paths")[i], "a path");
    haul::Stream stream = required(connection, "connection")->connection->open_stream();
    return haul::capi::run_transfer(
        *connection, deadline_in(timeout_ms), progress, context, [&](const auto& callbacks, auto done) {
          haul::async_send_files(std::move(stream), std::move(names), {callbacks}, std::move(done));
        });
  });
}

haul_status haul_receive_files(haul_connection* connection, const char* folder, int timeout_ms,
                               haul_progress progress, void* context) {
  return guarded([&] {
    required(folder, "folder");
    const haul::Time deadline = deadline_in(timeout_ms);
    auto accepted = haul::capi::next_stream(*required(connection, "connection"), deadline);
    if (const std::error_code error = std::get<0>(accepted)) return status_on(*connection->connection, error);
    return haul::capi::run_transfer(
        *connection, deadline, progress, context, [&](const auto& callbacks, auto done) {
          haul::async_receive_files(std::move(std::get<1>(accepted)), folder, {callbacks}, std::move(done));
        });
  });
}
