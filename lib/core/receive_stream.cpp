#include "core/receive_stream.hpp"

#include <algorithm>

namespace haul::core {
namespace {

// A stream that carries less needs no credit frames.
constexpr std::uint64_t kSmallestStep = 8_KiB;

}  // namespace

const char* ReceiveStream::check(const wire::StreamData& frame) const {
  const std::uint64_t end = frame.offset + frame.data.size();
  if (end > credit_) return "stream data beyond the credit";
  if (size_ && end > *size_) return "stream data beyond the stream's end";
  if (frame.last && end < highest_) return "a stream ends below data that it carried";
  return nullptr;
}

std::uint64_t ReceiveStream::add(const wire::StreamData& frame) {
  const Range range{std::max(frame.offset, ready_), frame.offset + frame.data.size()};
  highest_ = std::max(highest_, range.end);
  if (frame.last) size_ = range.end;
  if (abandoned_ || range.empty()) return 0;

  buffer_.write(range.begin, frame.data.last(range.size()));
  if (received_.empty() && range.begin == ready_) {
    ready_ = range.end;
    return range.size();
  }
  const std::uint64_t before = received_.value_count();
  const Range merged = received_.insert(range);
  const std::uint64_t added = received_.value_count() - before;
  if (merged.begin == ready_) {
    ready_ = merged.end;
    received_.erase(merged);
  }
  return added;
}

std::size_t ReceiveStream::read(MutableBytes out) {
  has_reader_ = true;
  const std::size_t count = std::min<std::uint64_t>(out.size(), ready_ - consumed_);
  if (count == 0) return 0;
  buffer_.read(consumed_, out.first(count));
  consumed_ += count;
  if (consumed_ == highest_) {
    buffer_.restart_at(consumed_);
  } else {
    buffer_.discard_below(consumed_);
  }
  return count;
}

void ReceiveStream::abandon() {
  abandoned_ = true;
  buffer_ = {};
  received_.clear();
}

// The credit has to outlast the round trip that it takes to have effect, and the wait for gaps to fill.
// Bytes that only wait for the reader earn nothing, so a slow reader holds the sender back.
bool ReceiveStream::raise_credit(const Allowance& allowance) {
  if (!has_reader_ || abandoned_ || size_ || highest_ < kSmallestStep) return false;
  std::uint64_t arrived = highest_ - highest_at_round_start_;
  if (const Duration elapsed = allowance.now - round_start_; elapsed >= allowance.rtt) {
    arrived = static_cast<std::uint64_t>(static_cast<double>(arrived) * ratio(allowance.rtt, elapsed));
    bytes_per_round_ = arrived;
    round_start_ = allowance.now;
    highest_at_round_start_ = highest_;
  }
  const std::uint64_t wanted =
      allowance.slack + (highest_ - ready_) + 2 * std::max(bytes_per_round_, arrived);
  const std::uint64_t window = kInitialCredit + std::min(wanted, reserved() + allowance.spare);
  // Small steps at first, so that one lost frame does not stall the sender's ramp.
  const std::uint64_t step = std::min(window / 8, std::max(highest_ / 4, kSmallestStep));
  if (consumed_ + window < credit_ + step) return false;
  credit_ = consumed_ + window;
  return true;
}

}  // namespace haul::core
