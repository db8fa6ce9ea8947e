#include "net/session.hpp"

#include "net/channel.hpp"

namespace haul::net {

Session::Session(std::shared_ptr<Endpoint> endpoint, std::unique_ptr<core::Connection> connection,
                 const Address& local, Duration patience, Claim claim)
    : endpoint_(std::move(endpoint)),
      connection_(std::move(connection)),
      local_(local),
      claim_(std::move(claim)),
      patience_(patience) {}

void Session::await_handshake(detail::Pending<> handshake) {
  const std::scoped_lock lock(monitor());
  handshakes_.start(*this, std::move(handshake), {},
                    [this](Plain& next, auto) { return try_handshake(next); });
}

Stream Session::open_stream() {
  const std::scoped_lock lock(monitor());
  return make_stream(connection_->open_stream());
}

void Session::start_accept(detail::Pending<Stream> accept) {
  const std::scoped_lock lock(monitor());
  accepts_.start(*this, std::move(accept), {}, [this](Accept& next, auto) { return try_accept(next); });
}

void Session::start_close(detail::Pending<> close) {
  const std::scoped_lock lock(monitor());
  connection_->close();
  // Writes that wait for room can no longer succeed.
  for (const auto& [id, channel] : channels_) channel->serve_writes();
  closes_.start(*this, std::move(close), {}, [this](Plain& next, auto) { return try_close(next); });
  wake();
}

void Session::start_wait(detail::Pending<> wait) {
  const std::scoped_lock lock(monitor());
  waits_.start(*this, std::move(wait), {}, [this](Plain& next, auto) { return try_wait(next); });
}

void Session::abort(std::string_view reason) {
  const std::scoped_lock lock(monitor());
  connection_->abort(reason);
  dispatch_events();
  wake();
}

void Session::on_handle_gone() {
  const std::scoped_lock lock(monitor());
  has_handle_ = false;
  cancel_own_operations();
  close_if_orphaned();
}

Statistics Session::statistics() {
  const std::scoped_lock lock(monitor());
  Statistics statistics = connection_->statistics(Time::clock::now());
  endpoint_->add_socket_statistics(statistics);
  return statistics;
}

void Session::on_channel_closed(core::StreamId stream) {
  channels_.erase(stream);
  connection_->release(stream);
  close_if_orphaned();
  wake();
}

void Session::advance(Time now) {
  if (connection_->deadline() <= now) connection_->on_timeout(now);
  if (progress_due_ <= now) check_progress(now);
  dispatch_events();
}

void Session::dispatch_events() {
  using Kind = core::Event::Kind;
  while (const auto event = connection_->poll_event()) {
    const auto found = channels_.find(event->stream);
    Channel* const channel = found == channels_.end() ? nullptr : found->second;
    switch (event->kind) {
      case Kind::kConnected: on_connected(); break;
      case Kind::kStreamOpened: serve_own_operations(); break;
      case Kind::kReadable:
        if (channel != nullptr) channel->serve_reads();
        break;
      case Kind::kWritable:
        if (channel != nullptr) channel->serve_writes();
        break;
      case Kind::kClosed: on_ended(); break;
    }
  }
}

Datagrams Session::transmit(Time now, MutableBytes room) {
  return has_given_way_ ? Datagrams{} : connection_->transmit(now, room, UdpSocket::kMaxSegments);
}

void Session::cancel_all() {
  cancel_own_operations();
  for (const auto& [id, channel] : channels_) channel->cancel_operations();
}

Stream Session::make_stream(core::StreamId stream) {
  auto channel = std::make_shared<Channel>(shared_from_this(), stream);
  channels_.emplace(stream, channel.get());
  return Stream(std::move(channel));
}

bool Session::try_handshake(Plain& handshake) const {
  if (has_given_way_) {
    handshake.error = asio::error::operation_aborted;
    return true;
  }
  return has_connected_ || try_wait(handshake);
}

bool Session::try_accept(Accept& accept) {
  if (const auto stream = connection_->accept_stream()) {
    std::get<Stream>(accept.results) = make_stream(*stream);
    return true;
  }
  if (has_ended_) accept.error = connection_->error();
  return has_ended_;
}

bool Session::try_close(Plain& close) const {
  if (!try_wait(close)) return false;
  const bool was_orderly = close.error == Error::kClosed || close.error == Error::kClosedByPeer;
  if (was_orderly && connection_->delivered_all()) close.error = {};
  return true;
}

bool Session::try_wait(Plain& wait) const {
  if (has_ended_) wait.error = connection_->error();
  return has_ended_;
}

void Session::serve_own_operations() {
  handshakes_.serve([this](Plain& next, auto) { return try_handshake(next); });
  accepts_.serve([this](Accept& next, auto) { return try_accept(next); });
  closes_.serve([this](Plain& next, auto) { return try_close(next); });
  waits_.serve([this](Plain& next, auto) { return try_wait(next); });
}

void Session::cancel_own_operations() {
  handshakes_.cancel_all();
  accepts_.cancel_all();
  closes_.cancel_all();
  waits_.cancel_all();
}

void Session::on_connected() {
  // A loser falls silent before its first data packet, so the listener never hands it to an application.
  has_given_way_ = claim_ && claim_->exchange(true);
  has_connected_ = true;
  serve_own_operations();
}

void Session::on_ended() {
  has_ended_ = true;
  progress_due_ = kNever;
  // A handler may end the process, so the peer is told first.
  endpoint_->send_now(*this);
  for (const auto& [id, channel] : channels_) {
    channel->serve_reads();
    channel->serve_writes();
  }
  serve_own_operations();
}

void Session::close_if_orphaned() {
  if (has_handle_ || !channels_.empty() || has_ended_) return;
  connection_->close();
  bytes_acked_ = connection_->statistics(Time::clock::now()).bytes_acked;
  progress_due_ = Time::clock::now() + patience_;
  wake();
}

void Session::check_progress(Time now) {
  const std::uint64_t before = std::exchange(bytes_acked_, connection_->statistics(now).bytes_acked);
  progress_due_ = now + patience_;
  if (bytes_acked_ == before) connection_->abort("gave up closing: nothing was being read");
}

}  // namespace haul::net
