#include "net/endpoint.hpp"

#include <cstring>

#include "net/backlog.hpp"
#include "net/registry.hpp"
#include "net/session.hpp"

namespace haul::net {
namespace {

using Clock = std::chrono::steady_clock;

// A turn's budgets. They bound how long an ACK, another connection or another handler has to wait.
// They are four full GSO runs in, and eight out.
constexpr std::size_t kPacketsPerTurn = 160;
constexpr std::size_t kBytesPerTurn = 480_KiB;
constexpr std::size_t kBytesPerVisit = 512;  // what it costs to ask a connection, even for nothing
constexpr std::size_t kPacketsPerGreeting = 4;
constexpr std::size_t kLongQueue = 16;  // more sessions than a turn serves
constexpr Duration kApplicationsTurn = 100us;
constexpr Duration kPollWhileBlocked = 50ms;

// One call takes many single datagrams, but few joined runs, which would outgrow the cache.
constexpr std::size_t kMaxMessagesPerCall = 32;
constexpr std::size_t kBytesPerCall = 256_KiB;

ReceiveBuffer& this_threads_buffer() {
  thread_local ReceiveBuffer buffer(kMaxMessagesPerCall);
  return buffer;
}

// The byte of an id that lies at wire::kConnectionIdOffset.
std::size_t leading_byte(wire::ConnectionId id) { return id >> 24; }

// The size of the leading datagrams that have the first one's id.
std::size_t size_for_same_connection(const Datagrams& run) {
  constexpr std::size_t kIdEnd = wire::kConnectionIdOffset + sizeof(wire::ConnectionId);
  const std::uint8_t* const id = &run.bytes[wire::kConnectionIdOffset];
  std::size_t size = run.segment_size;
  while (size + kIdEnd <= run.bytes.size() && std::memcmp(id, id + size, sizeof(wire::ConnectionId)) == 0) {
    size += run.segment_size;
  }
  return std::min(size, run.bytes.size());
}

}  // namespace

Endpoint::Endpoint(const asio::any_io_executor& executor, const asio::ip::udp::endpoint& local,
                   const UdpSocket::Settings& settings)
    : monitor_(executor),
      socket_(std::in_place, executor, local, settings),
      timer_(executor),
      local_(socket_->local_address()),
      messages_per_call_(kMaxMessagesPerCall),
      socket_buffer_(socket_->buffer_size()) {}

std::shared_ptr<Session> Endpoint::connect(const Route& route, const Options& options, const Claim& claim) {
  // No source address is asked for, so that the connection survives a change of network.
  auto connection =
      std::make_unique<core::Connection>(Clock::now(), Route{.remote = route.remote}, options, environment());
  Address local = route.local;
  local.port = local_.port;
  auto session = std::make_shared<Session>(shared_from_this(), std::move(connection), local,
                                           options.idle_timeout, claim);
  const std::scoped_lock lock(monitor_);
  seat(session);
  start();
  return session;
}

void Endpoint::listen(std::shared_ptr<Backlog> backlog, const Options& options, std::size_t index,
                      std::size_t count) {
  const std::scoped_lock lock(monitor_);
  acceptor_ = std::make_unique<core::Acceptor>(
      options,
      [this, index, count](wire::ConnectionId id) {
        return leading_byte(id) % count == index && !sessions_.contains(id);
      },
      environment());
  if (count > 1 && index == 0) socket_->steer_by_byte(wire::kConnectionIdOffset, count);
  backlog_ = std::move(backlog);
  start();
}

core::Environment Endpoint::environment() const {
  // The system also charges for its bookkeeping, and frees what was read a quarter of the buffer at a time.
  return {.wall_clock_offset = socket_->wall_clock_offset(), .socket_room = socket_buffer_ / 4 * 3};
}

void Endpoint::start() {
  Registry::of(monitor_.executor()).add(shared_from_this());
  post_turn();
}

void Endpoint::stop() {
  const auto self = shared_from_this();
  std::shared_ptr<Backlog> backlog;
  {
    const std::scoped_lock lock(monitor_);
    if (!socket_) return;
    for (const auto& [id, session] : sessions_) {
      session->seat = {};
      session->cancel_all();
    }
    ready_.clear();
    newcomers_.clear();
    timetable_.clear();
    sessions_.clear();
    socket_drops_ = socket_->drops();
    socket_.reset();
    timer_.reset();
    acceptor_.reset();
    backlog = std::move(backlog_);
    Registry::of(monitor_.executor()).remove(self);
  }
  if (backlog) backlog->close();
}

void Endpoint::wake(Session& session) {
  if (!session.seat.appointment) return;
  make_ready(session);
  if (!turn_is_due_) post_turn();
}

void Endpoint::send_now(Session& session) {
  if (!session.seat.appointment) return;
  const Time now = Clock::now();
  for (Datagrams run; !(run = session.transmit(now, Outbox::room())).empty();) outbox_.add(*socket_, run);
  outbox_.flush(*socket_);
}

void Endpoint::add_socket_statistics(Statistics& statistics) {
  statistics.socket_drops = socket_ ? socket_->drops() : socket_drops_;
  statistics.socket_buffer = socket_buffer_;
}

void Endpoint::seat(const std::shared_ptr<Session>& session) {
  sessions_.emplace(session->connection().id(), session);
  session->seat.appointment = timetable_.emplace(kNever, session.get());
  make_ready(*session);
}

void Endpoint::unseat(Session& session) {
  timetable_.erase(*session.seat.appointment);
  session.seat = {};
  sessions_.erase(session.connection().id());
  if (backlog_) backlog_->on_connection_gone();
}

void Endpoint::make_ready(Session& session) {
  if (!std::exchange(session.seat.is_ready, true)) ready_.push_back(&session);
}

void Endpoint::take_turn() {
  std::unique_lock lock(monitor_);
  if (!socket_) return;
  if (std::exchange(expects_more_, false) && Clock::now() - last_turn_ < kApplicationsTurn)
    return post_turn();
  turn_is_due_ = true;
  bool has_more = false;
  try {
    has_more = receive();
    transmit();
  } catch (...) {
    // From the application's controller or callback. It may call run() again.
    outbox_.flush(*socket_);
    post_turn();
    throw;
  }
  last_turn_ = Clock::now();
  if (outbox_.is_blocked()) await_writable();
  has_more = has_more || !ready_.empty();
  if (!has_more) sleep();
  const bool is_deserted = sessions_.empty();
  const auto backlog = backlog_;
  auto newcomers = std::exchange(newcomers_, {});
  // This turn's completions go first, so that their handlers can give the next turn more to do.
  lock.unlock();
  if (has_more) asio::post(monitor_.executor(), [self = shared_from_this()] { self->take_turn(); });

  for (auto& session : newcomers) backlog->offer(std::move(session));
  if (is_deserted) backlog ? backlog->free_port_if_unused() : stop();
}

// Returns whether more may be waiting.
bool Endpoint::receive() {
  ReceiveBuffer& buffer = this_threads_buffer();
  bool has_more = true;
  for (packets_this_turn_ = 0; has_more && packets_this_turn_ < kPacketsPerTurn;) {
    const auto runs = socket_->receive(buffer, messages_per_call_);
    has_more = runs.size() == messages_per_call_;
    std::size_t largest = 0;
    for (std::size_t i = 0; i < runs.size(); ++i) {
      packets_this_turn_ += std::max<std::size_t>(runs[i].count(), 1);
      largest = std::max(largest, runs[i].bytes.size());
      if (runs[i].empty()) continue;
      coalescer_.on_message(buffer.arrival(i), runs[i]);
      sort(buffer.arrival(i), runs[i]);
    }
    if (largest > 0) messages_per_call_ = std::min(kBytesPerCall / largest, kMaxMessagesPerCall);
  }
  for (Session* session : addressed_) session->dispatch_events();
  addressed_.clear();
  return has_more;
}

// GRO joins datagrams by their addresses, so behind a relay one run can be for several connections.
void Endpoint::sort(Time arrival, const Datagrams& run) {
  if (!acceptor_) {
    Datagrams unpinned = run;
    unpinned.route.local = {};
    for (const auto& [id, session] : sessions_) deliver(*session, arrival, unpinned);
    return;
  }
  for (Datagrams rest = run; !rest.empty();) {
    Session* const session = addressee(rest[0]);
    Datagrams part = rest;
    part.bytes = rest.bytes.first(session != nullptr ? size_for_same_connection(rest) : rest[0].size());
    rest.bytes = rest.bytes.subspan(part.bytes.size());
    session != nullptr ? deliver(*session, arrival, part) : greet(arrival, part);
  }
}

Session* Endpoint::addressee(Bytes datagram) const {
  const auto header = wire::read_header(datagram);
  if (!header || header->type != wire::PacketType::kData) return nullptr;
  const auto found = sessions_.find(header->connection);
  return found == sessions_.end() ? nullptr : found->second.get();
}

void Endpoint::deliver(Session& session, Time arrival, const Datagrams& run) {
  session.connection().set_crowd(ready_.size());
  session.connection().receive(arrival, run);
  // In a long queue its events wait too. A write is then copied just before it is sent, and stays in the
  // cache.
  if (session.seat.is_ready && ready_.size() >= kLongQueue) return;
  make_ready(session);
  if (addressed_.empty() || addressed_.back() != &session) addressed_.push_back(&session);
}

void Endpoint::greet(Time arrival, const Datagrams& datagram) {
  packets_this_turn_ += kPacketsPerGreeting;
  const bool has_room = backlog_->has_room();
  acceptor_->set_busy(!has_room);
  acceptor_->set_wall_clock_offset(socket_->wall_clock_offset());
  auto [reply, connection] = acceptor_->receive(arrival, datagram);
  if (!reply.empty() && !outbox_.is_blocked()) {
    const MutableBytes copy = Outbox::room().first(reply.bytes.size());
    std::ranges::copy(reply.bytes, copy.begin());
    reply.bytes = copy;
    outbox_.add(*socket_, reply);
  }
  if (!connection) return;
  // Others took the last places while this one shook hands.
  if (!has_room && backlog_->is_open()) {
    connection->abort("the listener is full");
    for (Datagrams run; !(run = connection->transmit(arrival, Outbox::room(), 1)).empty();)
      outbox_.add(*socket_, run);
    return;
  }
  newcomers_.push_back(std::make_shared<Session>(shared_from_this(), std::move(connection),
                                                 datagram.route.local, backlog_->idle_timeout()));
  backlog_->on_connection_made();
  seat(newcomers_.back());
}

void Endpoint::transmit() {
  Time now = Clock::now();
  for (auto due = timetable_.begin(); due != timetable_.end() && due->first <= now;) {
    Session& session = *(due++)->second;
    make_ready(session);
    book(session, kNever);
  }
  for (std::size_t spent = 0; spent < kBytesPerTurn && !ready_.empty();) {
    Session& session = *ready_.front();
    session.advance(now);
    // Deadlines still count while the socket is full: a connection must time out.
    const Datagrams run = outbox_.is_blocked() ? Datagrams{} : session.transmit(now, Outbox::room());
    ready_.pop_front();
    spent += std::max(run.bytes.size(), kBytesPerVisit);
    if (run.empty()) {
      rest(session, now);
    } else {
      ready_.push_back(&session);
      if (outbox_.add(*socket_, run)) now = Clock::now();
    }
  }
  outbox_.flush(*socket_);
}

void Endpoint::rest(Session& session, Time now) {
  session.dispatch_events();
  session.seat.is_ready = false;
  if (session.is_finished()) return unseat(session);
  if (!outbox_.is_blocked()) return book(session, session.deadline());
  book(session, std::max(session.deadline(), now + kPollWhileBlocked));
  if (!std::exchange(session.seat.is_stalled, true)) stalled_.push_back(session.weak_from_this());
}

void Endpoint::book(Session& session, Time time) {
  auto& appointment = *session.seat.appointment;
  if (appointment->first == time) return;
  auto entry = timetable_.extract(appointment);
  entry.key() = time;
  appointment = timetable_.insert(std::move(entry));
}

void Endpoint::post_turn() {
  turn_is_due_ = true;
  asio::post(monitor_.executor(), [self = shared_from_this()] { self->take_turn(); });
}

void Endpoint::take_turn_unless_due(std::unique_lock<Monitor> lock) {
  if (std::exchange(turn_is_due_, true)) return;
  lock.unlock();
  take_turn();
}

void Endpoint::sleep() {
  turn_is_due_ = false;
  if (const Duration nap = coalescer_.take_nap(); nap > Duration::zero()) {
    nap_ends_ = last_turn_ + nap;
  } else if (packets_this_turn_ > 0) {
    nap_ends_ = {};
  }
  // The application's reads cause turns too, which find nothing new and leave the nap as it is.
  const bool naps = last_turn_ < nap_ends_ && !awaits_readable_ && !awaits_writable_;
  naps ? socket_->stop_watching() : await_readable();
  set_alarm(std::min(naps ? nap_ends_ : kNever, timetable_.empty() ? kNever : timetable_.begin()->first));
}

void Endpoint::set_alarm(Time time) {
  // Deadlines mostly move later. An alarm that rings too early costs less than setting it each time.
  if (time >= alarm_) return;
  alarm_ = time;
  timer_->expires_at(alarm_);
  timer_->async_wait([self = shared_from_this(), alarm = alarm_](std::error_code error) {
    if (error) return;
    std::unique_lock lock(self->monitor_);
    if (self->alarm_ == alarm) self->alarm_ = kNever;
    self->take_turn_unless_due(std::move(lock));
  });
}

void Endpoint::await_readable() {
  if (std::exchange(awaits_readable_, true)) return;
  socket_->async_wait_readable([self = shared_from_this()](std::error_code /*error*/) {
    std::unique_lock lock(self->monitor_);
    self->awaits_readable_ = false;
    self->take_turn_unless_due(std::move(lock));
  });
}

void Endpoint::await_writable() {
  if (std::exchange(awaits_writable_, true)) return;
  socket_->async_wait_writable([self = shared_from_this()](std::error_code /*error*/) {
    std::unique_lock lock(self->monitor_);
    self->awaits_writable_ = false;
    if (!self->socket_) return;
    self->socket_->stop_watching();
    self->outbox_.on_writable(*self->socket_);
    for (const auto& stalled : std::exchange(self->stalled_, {})) {
      const auto session = stalled.lock();
      if (session && std::exchange(session->seat.is_stalled, false)) self->make_ready(*session);
    }
    self->take_turn_unless_due(std::move(lock));
  });
}

}  // namespace haul::net
