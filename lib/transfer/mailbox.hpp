// Whole messages out of a channel and into it, in batches.
#pragma once

#include <memory>
#include <mutex>

#include "transfer/channel.hpp"
#include "transfer/messages.hpp"

namespace haul::transfer {

// Memory that is not touched until it is used.
class Buffer {
 public:
  explicit Buffer(std::size_t size)
      : bytes_(std::make_unique_for_overwrite<std::uint8_t[]>(size)), size_(size) {}
  MutableBytes span() const { return {bytes_.get(), size_}; }

 private:
  std::unique_ptr<std::uint8_t[]> bytes_;
  std::size_t size_;
};

class Inbox {
 public:
  explicit Inbox(Channel& channel, Channel::OnStall on_stall = {});

  // Whether next() can do without the channel.
  bool has_message() const;
  // What it points to is valid until the next call. Throws Broken, also at the channel's end.
  Message next();

 private:
  std::size_t missing() const;

  Channel& channel_;
  Channel::OnStall on_stall_;
  Buffer buffer_;
  MutableBytes unread_;
};

// Any thread may put() and flush(). Both throw Broken.
class Outbox {
 public:
  explicit Outbox(Channel& channel);

  void put(const Message& message);
  void flush();
  // Where the bytes of a Data that is put next need not be copied. For an outbox with one thread.
  MutableBytes data_space() const { return buffer_.span().subspan(used_ + kHeaderSize, kMaxBody); }

 private:
  void write_out();

  Channel& channel_;
  std::mutex mutex_;
  Buffer buffer_;
  std::size_t used_ = 0;
};

}  // namespace haul::transfer
