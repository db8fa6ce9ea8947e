#include "net/channel.hpp"

namespace haul::net {

core::IoResult Channel::move_bytes(asio::mutable_buffer buffer) {
  return session_->connection().read(id_, {static_cast<std::uint8_t*>(buffer.data()), buffer.size()});
}

core::IoResult Channel::move_bytes(asio::const_buffer buffer) {
  return session_->connection().write(id_, {static_cast<const std::uint8_t*>(buffer.data()), buffer.size()});
}

template <typename Buffer>
bool Channel::attempt(Transfer& transfer, const detail::Buffers<Buffer>& buffers) {
  if (!is_open_) {
    transfer.error = Error::kStreamClosed;
    return true;
  }
  auto& moved = std::get<std::size_t>(transfer.results);
  core::IoResult last;
  bool is_used_up = true;
  for (std::size_t i = 0; i < buffers.count && is_used_up; ++i) {
    last = move_bytes(buffers.items[i]);
    moved += last.bytes;
    is_used_up = last.bytes == buffers.items[i].size();
  }
  // An end or an error that follows some bytes is left for the next operation.
  if (moved > 0) {
    if (is_used_up) session_->expect_more();
    session_->wake();
    return true;
  }
  transfer.error = last.end ? asio::error::eof : last.error;
  return transfer.error || buffers.count == 0;
}

void Channel::start_read(const ReadBuffers& buffers, detail::Pending<std::size_t> read) {
  reads_.start(*this, std::move(read), buffers, attempts());
}

void Channel::start_write(const WriteBuffers& buffers, detail::Pending<std::size_t> write) {
  writes_.start(*this, std::move(write), buffers, attempts());
  // Even a write that took nothing may have to tell the peer that it waits.
  session_->wake();
}

void Channel::serve_reads() { reads_.serve(attempts()); }
void Channel::serve_writes() { writes_.serve(attempts()); }

void Channel::cancel_operations() {
  reads_.cancel_all();
  writes_.cancel_all();
}

void Channel::finish() {
  if (!is_open_) return;
  session_->connection().finish(id_);
  serve_writes();
  session_->wake();
}

void Channel::reset() {
  if (!is_open_) return;
  session_->connection().reset(id_);
  serve_writes();
  session_->wake();
}

void Channel::close() {
  if (!std::exchange(is_open_, false)) return;
  cancel_operations();
  session_->on_channel_closed(id_);
}

}  // namespace haul::net
