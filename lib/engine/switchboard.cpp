#include "engine/switchboard.hpp"

#include <stdexcept>

namespace haul::engine {

void Switchboard::listen(const Options& options) {
  if (acceptor_) throw std::invalid_argument("this engine listens already");
  acceptor_.emplace(
      options, [this](wire::ConnectionId id) { return !by_wire_id_.contains(id); }, environment_);
  max_accepted_ = options.max_connections;
  room_needed_ = std::max<std::size_t>(room_needed_, options.max_packet_size);
}

Engine::ConnectionId Switchboard::connect(Time now, const Address& remote, const Options& options) {
  now_ = std::max(now_, now);
  std::unique_ptr<core::Connection> connection;
  while (!connection || by_wire_id_.contains(connection->id())) {
    connection = std::make_unique<core::Connection>(now, Route{.remote = remote}, options, environment_);
  }
  room_needed_ = std::max<std::size_t>(room_needed_, options.max_packet_size);
  return add(std::move(connection), false);
}

// The line stays for as long as the peer may have to be told.
void Switchboard::release(ConnectionId id) {
  change(id).abort({});
  lines_.at(id).is_released = true;
  std::erase_if(events_, [id](const Event& event) { return event.connection == id; });
}

void Switchboard::set_wall_clock_offset(Duration offset) {
  environment_.wall_clock_offset = offset;
  if (acceptor_) acceptor_->set_wall_clock_offset(offset);
}

core::Connection& Switchboard::change(ConnectionId id) {
  wake(checked(id));
  return *lines_.at(id).connection;
}

Engine::ConnectionId Switchboard::checked(ConnectionId id) const {
  const auto found = lines_.find(id);
  if (found == lines_.end() || found->second.is_released) throw std::out_of_range("no such haul connection");
  return id;
}

Engine::ConnectionId Switchboard::add(std::unique_ptr<core::Connection> connection, bool was_accepted) {
  const ConnectionId id{++made_};
  by_wire_id_[connection->id()] = id;
  lines_[id] = {.connection = std::move(connection), .was_accepted = was_accepted};
  if (was_accepted) {
    ++accepted_;
    events_.push_back({Event::Kind::kConnected, id, {id, 0}});
  }
  wake(id);
  return id;
}

void Switchboard::wake(ConnectionId id) {
  Line& line = lines_.at(id);
  may_report_.insert(id);
  if (std::exchange(line.is_ready, true)) return;
  timetable_.erase({line.due, id});
  ready_.push_back(id);
}

void Switchboard::rest(ConnectionId id) {
  // Now, so that deadline() knows whether a timer has left an event.
  collect_events(id);
  Line& line = lines_.at(id);
  if (line.is_released && line.connection->finished()) {
    by_wire_id_.erase(line.connection->id());
    accepted_ -= line.was_accepted ? 1 : 0;
    lines_.erase(id);
    return;
  }
  line.is_ready = false;
  line.due = line.connection->deadline();
  timetable_.emplace(line.due, id);
}

void Switchboard::receive(Time now, const Datagrams& datagram) {
  now_ = std::max(now_, now);
  const auto header = wire::read_header(datagram.bytes);
  const bool is_for_a_line = header && header->type != wire::PacketType::kHello;
  const auto found = is_for_a_line ? by_wire_id_.find(header->connection) : by_wire_id_.end();
  if (found == by_wire_id_.end()) return greet(now, datagram);
  lines_.at(found->second).connection->receive(now, datagram);
  wake(found->second);
}

void Switchboard::greet(Time now, const Datagrams& datagram) {
  if (!acceptor_) return;
  acceptor_->set_busy(accepted_ >= max_accepted_);
  auto [reply, connection] = acceptor_->receive(now, datagram);
  if (connection && accepted_ >= max_accepted_) {
    // Others took the last places while this one shook hands.
    connection->abort("the listener is full");
    const ConnectionId id = add(std::move(connection), false);
    lines_.at(id).is_released = true;
  } else if (connection) {
    add(std::move(connection), true);
  }
  if (!reply.empty() && replies_.size() < kMaxReplies) {
    replies_.push_back({{reply.bytes.begin(), reply.bytes.end()}, reply.route});
  }
}

Datagrams Switchboard::transmit(Time now, MutableBytes buffer, std::size_t max_count) {
  if (buffer.size() < room_needed_ || max_count == 0) {
    throw std::invalid_argument("transmit() needs room for a datagram of " + std::to_string(room_needed_) +
                                " bytes");
  }
  now_ = std::max(now_, now);
  if (!replies_.empty()) {
    const Reply reply = std::move(replies_.front());
    replies_.pop_front();
    std::ranges::copy(reply.bytes, buffer.begin());
    return {
        .bytes = buffer.first(reply.bytes.size()), .segment_size = reply.bytes.size(), .route = reply.route};
  }
  while (!timetable_.empty() && timetable_.begin()->first <= now_) wake(timetable_.begin()->second);
  while (!ready_.empty()) {
    const ConnectionId id = ready_.front();
    core::Connection& connection = *lines_.at(id).connection;
    if (connection.deadline() <= now_) connection.on_timeout(now_);
    const Datagrams run = connection.transmit(now_, buffer, max_count);
    may_report_.insert(id);
    ready_.pop_front();
    if (!run.empty()) {
      ready_.push_back(id);
      return run;
    }
    rest(id);
  }
  return {};
}

Time Switchboard::deadline() const {
  if (!replies_.empty() || !ready_.empty() || !events_.empty()) return now_;
  return timetable_.empty() ? kNever : timetable_.begin()->first;
}

std::optional<Engine::Event> Switchboard::poll_event() {
  while (events_.empty() && !may_report_.empty()) collect_events(*may_report_.begin());
  if (events_.empty()) return std::nullopt;
  const Event event = events_.front();
  events_.pop_front();
  return event;
}

void Switchboard::collect_events(ConnectionId id) {
  using Kind = core::Event::Kind;
  may_report_.erase(id);
  const Line& line = lines_.at(id);
  if (line.is_released) return;
  const auto report = [&](Event::Kind kind, core::StreamId stream) {
    events_.push_back({kind, id, {id, stream}});
  };
  while (const auto event = line.connection->poll_event()) {
    switch (event->kind) {
      case Kind::kConnected: report(Event::Kind::kConnected, 0); break;
      case Kind::kStreamOpened:
        while (const auto stream = line.connection->accept_stream()) {
          report(Event::Kind::kStreamOpened, *stream);
        }
        break;
      case Kind::kReadable: report(Event::Kind::kReadable, event->stream); break;
      case Kind::kWritable: report(Event::Kind::kWritable, event->stream); break;
      case Kind::kClosed: report(Event::Kind::kClosed, 0); break;
    }
  }
}

}  // namespace haul::engine
