#include "transfer/mailbox.hpp"

#include <cstring>
#include <utility>

#include "transfer/errors.hpp"

namespace haul::transfer {
namespace {

// Small messages cross between threads this much at a time.
constexpr std::size_t kBatch = 128_KiB;
constexpr std::size_t kCapacity = kBatch + kHeaderSize + kMaxBody;
// A message this long is likely to be followed by another like it.
constexpr std::size_t kLongMessage = 32_KiB;

}  // namespace

Inbox::Inbox(Channel& channel, Channel::OnStall on_stall)
    : channel_(channel),
      on_stall_(std::move(on_stall)),
      buffer_(kCapacity),
      unread_(buffer_.span().first(0)) {}

std::size_t Inbox::missing() const {
  const std::size_t size = unread_.size() < kHeaderSize ? kHeaderSize : message_size(unread_);
  return size - std::min(size, unread_.size());
}

bool Inbox::has_message() const { return missing() == 0; }

Message Inbox::next() {
  while (const std::size_t needed = missing()) {
    const std::size_t kept = unread_.size();
    std::memmove(buffer_.span().data(), unread_.data(), kept);
    // What is read beyond this message has to be moved later, so after a long one take only the next header.
    const std::size_t beyond = kept + needed >= kLongMessage ? kHeaderSize : kBatch;
    const std::size_t count = channel_.read(buffer_.span().subspan(kept, needed + beyond), needed, on_stall_);
    if (count < needed) throw Broken(TransferError::kCutShort);
    unread_ = buffer_.span().first(kept + count);
  }
  const Bytes message = unread_.first(message_size(unread_));
  unread_ = unread_.subspan(message.size());
  return decode(message);
}

Outbox::Outbox(Channel& channel) : channel_(channel), buffer_(kCapacity) {}

void Outbox::put(const Message& message) {
  const std::lock_guard lock(mutex_);
  used_ += encode(message, buffer_.span().subspan(used_));
  if (used_ >= kBatch) write_out();
}

void Outbox::flush() {
  const std::lock_guard lock(mutex_);
  if (used_ != 0) write_out();
}

void Outbox::write_out() { channel_.write(buffer_.span().first(std::exchange(used_, 0))); }

}  // namespace haul::transfer
