#include "core/send_stream.hpp"

namespace haul::core {

void SendStream::write(Bytes data) {
  buffer_.write(written_, data);
  written_ += data.size();
}

void SendStream::abandon() {
  *this = SendStream();
  abandoned_ = true;
}

std::uint64_t SendStream::next_position() const {
  if (!lost_.empty()) return lost_.front().begin;
  return sent_ < sendable_end() ? sent_ : echoes_.front().begin;
}

Range SendStream::fit(Range positions, std::size_t max_bytes) const {
  return bytes_of(positions).size() <= max_bytes ? positions
                                                 : Range{positions.begin, positions.begin + max_bytes};
}

Range SendStream::take(std::size_t max_bytes) {
  Range taken;
  if (!lost_.empty()) {
    taken = fit(lost_.front(), max_bytes);
    lost_.erase(taken);
  } else if (sent_ < sendable_end()) {
    taken = fit({sent_, sendable_end()}, max_bytes);
    sent_ = taken.end;
  } else {
    taken = fit(echoes_.front(), max_bytes);
    echoes_.front().begin = taken.end;
    drop_acked_echoes();
  }
  return taken;
}

void SendStream::echo(Range positions, unsigned times) {
  for (; times > 0 && echoes_.size() < kMaxEchoes; --times) echoes_.push_back(positions);
}

void SendStream::drop_acked_echoes() {
  for (; !echoes_.empty(); echoes_.pop_front()) {
    echoes_.front() = acked_.first_missing(echoes_.front());
    if (!echoes_.front().empty()) return;
  }
}

void SendStream::on_acked(Range positions) {
  if (abandoned_) return;
  const Range merged = acked_.insert(positions);
  end_acked_ = end_acked_ || positions.end > written_;
  if (!lost_.empty()) lost_.erase(positions);
  drop_acked_echoes();
  if (merged.begin > 0) {
    // Only the blocks that these positions touch can have become free.
    constexpr std::uint64_t kReach = StreamBuffer::kBlockSize;
    buffer_.discard({std::max(merged.begin, positions.begin - std::min(positions.begin, kReach)),
                     std::min(merged.end, positions.end + kReach)});
    return;
  }
  acked_below_ = merged.end;
  if (acked_below_ >= written_) {
    buffer_.restart_at(written_);
  } else {
    buffer_.discard_below(acked_below_);
  }
}

void SendStream::on_lost(Range positions) {
  if (abandoned_) return;
  for (Range missing; !(missing = acked_.first_missing(positions)).empty(); positions.begin = missing.end)
    lost_.insert(missing);
}

}  // namespace haul::core
