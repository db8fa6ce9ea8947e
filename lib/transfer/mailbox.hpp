// Whole messages out of a channel and into it. The calls throw Broken.
#pragma once

#include <mutex>
#include <utility>

#include "transfer/channel.hpp"
#include "transfer/errors.hpp"
#include "transfer/messages.hpp"

namespace haul::transfer {

static_assert(kHeaderSize + kMaxBody <= Channel::kPiece);

class Inbox {
 public:
  explicit Inbox(Channel& channel, Channel::OnStall on_stall = {})
      : channel_(channel), on_stall_(std::move(on_stall)) {}

  // Whether next() can do without the channel.
  bool has_message() const { return unread_.size() >= needed(); }

  // What it points to is valid until the next call.
  Message next() {
    while (!has_message()) {
      const std::size_t at_least = needed();
      channel_.consume(std::exchange(taken_, 0));
      unread_ = channel_.peek(at_least, on_stall_);
      if (unread_.size() < at_least) throw Broken(TransferError::kCutShort);
    }
    const Bytes message = unread_.first(needed());
    unread_ = unread_.subspan(message.size());
    taken_ += message.size();
    return decode(message);
  }

 private:
  std::size_t needed() const { return unread_.size() < kHeaderSize ? kHeaderSize : message_size(unread_); }

  Channel& channel_;
  Channel::OnStall on_stall_;
  Bytes unread_;
  std::size_t taken_ = 0;
};

// Any thread may put() and flush().
class Outbox {
 public:
  explicit Outbox(Channel& channel) : channel_(channel) {}

  void put(const Message& message) {
    const std::lock_guard lock(mutex_);
    channel_.commit(encode(message, channel_.space()));
  }
  void flush() {
    const std::lock_guard lock(mutex_);
    channel_.flush();
  }
  // Where the bytes of a Data that is put next need not be copied. For an outbox with one thread.
  MutableBytes data_space() { return channel_.space().subspan(kHeaderSize, kMaxBody); }

 private:
  Channel& channel_;
  std::mutex mutex_;
};

}  // namespace haul::transfer
