// The public types to and from the core's.
#include "haul/engine.hpp"

#include <stdexcept>

#include "base/socket_address.hpp"
#include "engine/switchboard.hpp"

namespace haul {
namespace {

Address address_in(const sockaddr_storage& storage) {
  return read_address(reinterpret_cast<const sockaddr*>(&storage));
}

sockaddr_storage storage_of(const Address& address) {
  sockaddr_storage storage{};
  if (address != Address{}) write_address(address, false, reinterpret_cast<sockaddr*>(&storage));
  return storage;
}

MutableBytes octets(std::span<std::byte> bytes) {
  return {reinterpret_cast<std::uint8_t*>(bytes.data()), bytes.size()};
}

Engine::Result result_of(const core::IoResult& result) { return {result.bytes, result.end, result.error}; }

}  // namespace

Engine::Engine() : switchboard_(std::make_unique<engine::Switchboard>()) {}
Engine::Engine(Engine&& other) noexcept = default;
Engine& Engine::operator=(Engine&& other) noexcept = default;
Engine::~Engine() = default;

void Engine::listen(const Options& options) { switchboard_->listen(options); }

Engine::ConnectionId Engine::connect(Time now, const sockaddr_storage& remote, const Options& options) {
  const Address address = address_in(remote);
  if (address.port == 0) throw std::invalid_argument("connect() needs an IPv4 or IPv6 address with a port");
  return switchboard_->connect(now, address, options);
}

void Engine::set_wall_clock_offset(Duration offset) { switchboard_->set_wall_clock_offset(offset); }

// One by one, since behind a relay a run can be for several connections.
void Engine::receive(Time now, const Datagrams& datagrams) {
  const haul::Datagrams run{
      .bytes = octets(datagrams.bytes),
      .segment_size = datagrams.segment_size != 0 ? datagrams.segment_size : datagrams.bytes.size(),
      .route = {address_in(datagrams.remote), address_in(datagrams.local)},
      .ecn = static_cast<Ecn>(datagrams.ecn & 3)};
  for (std::size_t i = 0; i < run.count(); ++i) {
    switchboard_->receive(now, {run[i], run[i].size(), run.route, run.ecn});
  }
}

std::optional<Engine::Datagrams> Engine::transmit(Time now, std::span<std::byte> buffer,
                                                  std::size_t max_count) {
  const haul::Datagrams run = switchboard_->transmit(now, octets(buffer), max_count);
  if (run.empty()) return std::nullopt;
  return Datagrams{.bytes = std::as_writable_bytes(run.bytes),
                   .segment_size = run.count() > 1 ? run.segment_size : 0,
                   .remote = storage_of(run.route.remote),
                   .local = storage_of(run.route.local),
                   .ecn = static_cast<std::uint8_t>(run.ecn)};
}

Time Engine::deadline() const { return switchboard_->deadline(); }
std::optional<Engine::Event> Engine::poll_event() { return switchboard_->poll_event(); }

Engine::StreamId Engine::open_stream(ConnectionId connection) {
  return {connection, switchboard_->change(connection).open_stream()};
}

Engine::Result Engine::read(StreamId stream, std::span<std::byte> buffer) {
  return result_of(switchboard_->change(stream.connection).read(stream.number, octets(buffer)));
}

Engine::Result Engine::write(StreamId stream, std::span<const std::byte> data) {
  const Bytes bytes(reinterpret_cast<const std::uint8_t*>(data.data()), data.size());
  return result_of(switchboard_->change(stream.connection).write(stream.number, bytes));
}

void Engine::finish(StreamId stream) { switchboard_->change(stream.connection).finish(stream.number); }
void Engine::reset(StreamId stream) { switchboard_->change(stream.connection).reset(stream.number); }
void Engine::close(StreamId stream) { switchboard_->change(stream.connection).release(stream.number); }

void Engine::close(ConnectionId connection) { switchboard_->change(connection).close(); }
void Engine::abort(ConnectionId connection, std::string_view reason) {
  switchboard_->change(connection).abort(reason);
}
void Engine::release(ConnectionId connection) { switchboard_->release(connection); }

std::error_code Engine::error(ConnectionId connection) const {
  return switchboard_->look_at(connection).error();
}
bool Engine::delivered_all(ConnectionId connection) const {
  return switchboard_->look_at(connection).delivered_all();
}
std::string Engine::close_reason(ConnectionId connection) const {
  return switchboard_->look_at(connection).close_reason();
}
sockaddr_storage Engine::remote_address(ConnectionId connection) const {
  return storage_of(switchboard_->look_at(connection).route().remote);
}

std::optional<PublicKey> Engine::peer_key(ConnectionId connection) const {
  return switchboard_->look_at(connection).peer_key();
}
Statistics Engine::statistics(Time now, ConnectionId connection) const {
  return switchboard_->look_at(connection).statistics(now);
}
void Engine::set_controller(Time now, ConnectionId connection, ControllerFactory factory) {
  switchboard_->change(connection).set_controller(now, std::move(factory));
}
void Engine::set_max_rate(ConnectionId connection, Rate rate) {
  switchboard_->change(connection).set_max_rate(rate);
}

}  // namespace haul
