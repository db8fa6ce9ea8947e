#include "tests/support/pair.hpp"

#include <cstring>
#include <stdexcept>

namespace haul::core {
namespace {

// A prime period, so that bytes at a wrong offset or from another stream show.
constexpr std::size_t kPeriod = 65521;
constexpr std::size_t kChunk = 50000;

Bytes pattern(StreamId id, std::uint64_t offset, std::size_t size) {
  static const std::vector<std::uint8_t> kBytes = [] {
    std::vector<std::uint8_t> bytes(kPeriod + kChunk);
    Random random(7);
    for (std::size_t i = 0; i < bytes.size(); ++i)
      bytes[i] = i < kPeriod ? static_cast<std::uint8_t>(random.next()) : bytes[i - kPeriod];
    return bytes;
  }();
  return Bytes(kBytes).subspan((offset + id * 101) % kPeriod, size);
}

// Tests that do not include GoogleTest fail by throwing.
void insist(bool holds, const char* claim) {
  if (!holds) throw std::logic_error(std::string("not so: ") + claim);
}

}  // namespace

Options with_key(Options options) {
  options.shared_key = SharedKey{{1, 2, 3}};
  return options;
}

StreamId End::send(std::uint64_t size, bool finishes) {
  const StreamId id = connection->open_stream();
  streams[id] = {.to_write = size, .finishes = finishes};
  write(id);
  read(id);
  return id;
}

void End::resume_reading(StreamId id) {
  streams[id].reads = true;
  read(id);
}

std::size_t End::ended_streams() const {
  return std::ranges::count_if(streams, [](const auto& entry) { return entry.second.ended; });
}

void End::serve() {
  while (const auto event = connection->poll_event()) {
    insist(!closed, "the close is the last event");
    if (event->kind == Event::Kind::kReadable) read(event->stream);
    if (event->kind == Event::Kind::kWritable) write(event->stream);
    closed = event->kind == Event::Kind::kClosed;
    while (const auto id = connection->accept_stream()) {
      streams[*id] = on_accept(*id);
      write(*id);
      read(*id);
    }
  }
}

void End::write(StreamId id) {
  Stream& stream = streams[id];
  while (stream.written < stream.to_write && !stream.write_error) {
    const Bytes data = pattern(id, stream.written, std::min(kChunk, stream.to_write - stream.written));
    const IoResult result = connection->write(id, data);
    stream.written += result.bytes;
    stream.write_error = result.error;
    if (!result.error && result.bytes < data.size()) return;
  }
  if (stream.finishes) connection->finish(id);
  release_if_over(id);
}

void End::read(StreamId id) {
  static std::array<std::uint8_t, kChunk> buffer;
  Stream& stream = streams[id];
  while (stream.reads && !stream.ended && !stream.read_error) {
    const IoResult result = connection->read(id, buffer);
    insist(std::memcmp(buffer.data(), pattern(id, stream.read, result.bytes).data(), result.bytes) == 0,
           "bytes arrive once and in order");
    stream.read += result.bytes;
    stream.ended = result.end;
    stream.read_error = result.error;
    if (result.bytes == 0) break;
  }
  release_if_over(id);
}

void End::release_if_over(StreamId id) {
  const Stream& stream = streams[id];
  const bool written = stream.write_error || (stream.finishes && stream.written == stream.to_write);
  if (releases && written && (stream.ended || stream.read_error)) connection->release(id);
}

Pair::Pair(Setup setup)
    : drop(std::move(setup.drop)),
      forward_(setup.link, kStart, setup.seed * 4),
      back_(setup.back.value_or(setup.link), kStart, setup.seed * 4 + 1),
      acceptor_(setup.listener, nullptr, seeded(setup.seed * 4 + 2)),
      buffer_(64_KiB) {
  client.connection =
      std::make_unique<Connection>(now_, Route{kListenerAddress}, setup.client, seeded(setup.seed * 4 + 3));
}

bool Pair::run_until(const std::function<bool()>& done, Duration limit) {
  const Time end = now_ + limit;
  for (step(); !done(); step()) {
    const Time next = std::min({forward_.deadline(), back_.deadline(), client->deadline(),
                                listener.connection ? listener->deadline() : kNever});
    insist(next > now_, "a connection that has done all it can sleeps");
    now_ = std::min(next, end);
    if (next > end) return false;
    ++wake_ups;
  }
  return true;
}

void Pair::run_for(Duration time) {
  run_until([] { return false; }, time);
}

bool Pair::connect() {
  run_until([this] { return listener.connection != nullptr || client.closed; });
  return !client.closed;
}

Duration Pair::transfer(std::uint64_t size, bool from_client) {
  if (!from_client) insist(connect(), "the client connects");
  End& receiver = from_client ? listener : client;
  const StreamId id = (from_client ? client : listener).send(size);
  run_until([&] { return (receiver.streams.contains(id) && receiver.streams[id].ended) || client.closed; });
  insist(receiver.streams[id].ended && receiver.streams[id].read == size, "the transfer completes");
  return elapsed();
}

void Pair::deliver_to_listener(MutableBytes datagram, const Address& from) {
  const Datagrams datagrams{datagram, datagram.size(), {from, kListenerAddress}};
  if (listener.connection) return listener->receive(now_, datagrams);
  Acceptor::Outcome outcome = acceptor_.receive(now_, datagrams);
  listener.connection = std::move(outcome.connection);
  launch(false, outcome.reply);
}

void Pair::step() {
  do {
    while (auto packet = forward_.receive(now_)) deliver_to_listener(packet->bytes, client_address_);
    while (auto packet = back_.receive(now_))
      client->receive(now_, {packet->bytes, packet->bytes.size(), {kListenerAddress}, packet->ecn});
    drive(client);
    if (listener.connection) drive(listener);
  } while (std::min(forward_.deadline(), back_.deadline()) <= now_);
}

void Pair::drive(End& end) {
  if (end->deadline() <= now_) end->on_timeout(now_);
  for (;;) {
    end.serve();
    const Datagrams datagrams = end->transmit(now_, buffer_, 64);
    if (datagrams.empty()) return end.serve();
    launch(&end == &client, datagrams);
  }
}

void Pair::launch(bool from_client, const Datagrams& datagrams) {
  for (std::size_t i = 0; i < datagrams.count(); ++i) {
    const MutableBytes bytes = datagrams[i];
    if (const auto header = wire::read_header(bytes); header->type == wire::PacketType::kData)
      insist(header->number == next_number_[from_client ? 0 : 1]++, "no nonce repeats");
    const std::uint64_t index = (from_client ? datagrams_from_client : datagrams_from_listener)++;
    if (!from_client && datagrams.route.remote != client_address_) {
      bytes_to_strangers += bytes.size();
    } else if (!drop || !drop({from_client, index, bytes})) {
      const auto size = static_cast<std::uint32_t>(bytes.size()) + kClientAddress.header_size();
      (from_client ? forward_ : back_)
          .send(now_, {.bytes = {bytes.begin(), bytes.end()}, .size = size, .ecn = datagrams.ecn});
    }
  }
}

}  // namespace haul::core
