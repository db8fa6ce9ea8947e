#include "haul/stream.hpp"

#include "net/channel.hpp"

namespace haul {
namespace {

void call_unless_empty(const std::shared_ptr<net::Channel>& channel, void (net::Channel::*member)()) {
  if (!channel) return;
  const std::scoped_lock lock(channel->monitor());
  (*channel.*member)();
}

}  // namespace

Stream& Stream::operator=(Stream&& other) noexcept {
  if (this == &other) return *this;
  close();
  channel_ = std::move(other.channel_);
  return *this;
}

void Stream::finish() { call_unless_empty(channel_, &net::Channel::finish); }
void Stream::reset() { call_unless_empty(channel_, &net::Channel::reset); }
void Stream::cancel() { call_unless_empty(channel_, &net::Channel::cancel_operations); }
void Stream::close() { call_unless_empty(channel_, &net::Channel::close); }

bool Stream::is_open() const {
  if (!channel_) return false;
  const std::scoped_lock lock(channel_->monitor());
  return channel_->is_open();
}

Stream::executor_type Stream::get_executor() const { return net::not_empty(channel_).monitor().executor(); }

void Stream::start_read(const ReadBuffers& buffers, detail::Pending<std::size_t> read) {
  const std::scoped_lock lock(net::not_empty(channel_).monitor());
  channel_->start_read(buffers, std::move(read));
}

void Stream::start_write(const WriteBuffers& buffers, detail::Pending<std::size_t> write) {
  const std::scoped_lock lock(net::not_empty(channel_).monitor());
  channel_->start_write(buffers, std::move(write));
}

}  // namespace haul
