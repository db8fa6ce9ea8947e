// The outgoing half of a stream. Its positions are its bytes' offsets, and one more for its end.
#pragma once

#include <algorithm>

#include "core/stream_buffer.hpp"

namespace haul::core {

// What a stream may send before it hears from its reader. Part of the protocol.
constexpr std::uint64_t kInitialCredit = 256_KiB;

class SendStream {
 public:
  void write(Bytes data);
  void finish() { finished_ = true; }
  // Drops everything, for good.
  void abandon();
  void raise_credit(std::uint64_t limit) { credit_ = std::max(credit_, limit); }

  bool finished() const { return finished_; }
  bool abandoned() const { return abandoned_; }
  bool all_acked() const { return abandoned_ || acked_.value_count() == end(); }
  std::uint64_t unsent() const { return written_ - std::min(sent_, written_); }
  std::uint64_t buffered() const { return written_ - std::min(acked_below_, written_); }
  std::uint64_t bytes_sent() const { return std::min(sent_, written_); }
  std::uint64_t bytes_acked() const { return acked_.value_count() - (end_acked_ ? 1 : 0); }

  bool sent_its_end() const { return sent_ > written_; }
  bool has_only_echoes() const { return lost_.empty() && sent_ >= sendable_end(); }
  bool has_data() const { return !has_only_echoes() || !echoes_.empty(); }
  // Where take() will begin. Both need has_data().
  std::uint64_t next_position() const;
  // Lost positions first, then new ones, then echoes.
  Range take(std::size_t max_bytes);
  // Once only repairs remain the path has room for spare copies, and another loss would cost a round trip.
  void echo(Range positions, unsigned times);
  // The positions without the stream's end.
  Range bytes_of(Range positions) const { return {positions.begin, std::min(positions.end, written_)}; }
  StreamBuffer& buffer() { return buffer_; }

  void on_acked(Range positions);
  void on_lost(Range positions);

 private:
  static constexpr std::size_t kMaxEchoes = 4096;

  std::uint64_t end() const { return written_ + (finished_ ? 1 : 0); }
  std::uint64_t sendable_end() const { return written_ <= credit_ ? end() : credit_; }
  Range fit(Range positions, std::size_t max_bytes) const;
  void drop_acked_echoes();

  StreamBuffer buffer_;
  std::uint64_t written_ = 0;
  std::uint64_t sent_ = 0;
  std::uint64_t acked_below_ = 0;
  std::uint64_t credit_ = kInitialCredit;
  RangeSet acked_;
  RangeSet lost_;
  Ring<Range> echoes_;  // the first holds nothing that is acked
  bool finished_ = false;
  bool end_acked_ = false;
  bool abandoned_ = false;
};

}  // namespace haul::core
