// The incoming half of a stream: reassembly, and the credit that bounds it.
#pragma once

#include <optional>

#include "core/send_stream.hpp"
#include "wire/frames.hpp"

namespace haul::core {

class ReceiveStream {
 public:
  struct Allowance {
    Time now;
    Duration rtt{};
    std::uint64_t slack = 0;  // for the reader's pauses and the sender's ramp
    std::uint64_t spare = 0;  // of the connection's memory limit
  };

  // The rule that the frame breaks, or null.
  const char* check(const wire::StreamData& frame) const;
  // Whether a frame that passed check() may add a gap.
  bool is_out_of_order(const wire::StreamData& frame) const { return frame.offset > ready_; }
  // Gives the number of new bytes.
  std::uint64_t add(const wire::StreamData& frame);
  std::size_t read(MutableBytes out);
  // Drops everything, now and to come.
  void abandon();
  StreamBuffer& buffer() { return buffer_; }

  bool abandoned() const { return abandoned_; }
  bool readable() const { return ready_ > consumed_ || complete(); }
  bool complete() const { return size_ == ready_; }
  bool at_end() const { return size_ == consumed_; }
  std::size_t gaps() const { return received_.range_count(); }

  // Whether the credit rose enough to be worth a frame.
  bool raise_credit(const Allowance& allowance);
  std::uint64_t credit() const { return credit_; }
  // What the credit takes from the connection's memory limit.
  std::uint64_t reserved() const {
    return abandoned_ || at_end() ? 0 : std::max(credit_ - consumed_, kInitialCredit) - kInitialCredit;
  }

 private:
  StreamBuffer buffer_;
  RangeSet received_;  // above ready_
  std::uint64_t consumed_ = 0;
  std::uint64_t ready_ = 0;
  std::uint64_t highest_ = 0;
  std::optional<std::uint64_t> size_;
  std::uint64_t credit_ = kInitialCredit;
  bool has_reader_ = false;
  bool abandoned_ = false;

  Time round_start_;
  std::uint64_t highest_at_round_start_ = 0;
  std::uint64_t bytes_per_round_ = 0;
};

}  // namespace haul::core
