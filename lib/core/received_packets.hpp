// Which packets have arrived, and when to say so.
#pragma once

#include <array>

#include "base/datagram.hpp"
#include "wire/frames.hpp"

namespace haul::core {

class ReceivedPackets {
 public:
  // Beyond this the oldest are forgotten, and packets as old as those count as duplicates.
  static constexpr std::size_t kMaxRanges = 2048;

  struct Arrival {
    std::uint64_t number = 0;
    Time time;
    Ecn ecn = Ecn::kNotCapable;
    bool asks_for_ack = false;
    std::uint8_t ack_exponent = 0;
  };

  // Timestamps count from `origin`, so that they tell nothing of the host's clock.
  explicit ReceivedPackets(Time origin) : origin_(origin) { recent_lowest_.fill(kNone); }

  std::uint64_t next_expected() const { return next_; }
  bool is_duplicate(std::uint64_t number) const {
    return number < next_ && (number < forgotten_below_ || ranges_.contains(number));
  }
  void add(const Arrival& arrival);
  void set_feedback(const RouterFeedback& feedback) { feedback_ = feedback; }
  // The peer may have missed many ACKs.
  void report_everything() { recent_lowest_[acks_sent_ % kRepeats] = 0; }

  bool empty() const { return next_ == 0; }
  bool has_news() const { return unacked_ > 0; }
  Time ack_deadline() const { return ack_deadline_; }
  // Takes at most `room` bytes, which must be enough for one range.
  void write_ack(wire::Writer& out, Time now, std::size_t room);
  // Keeps only the newest range, for a connection that has gone quiet.
  void shrink();

  std::uint64_t count() const { return count_; }
  std::uint64_t reordered() const { return reordered_; }

 private:
  // Each packet is reported in this many ACKs: few enough to keep them short, enough to outlast their loss.
  static constexpr std::size_t kRepeats = 24;
  static constexpr std::uint64_t kNone = ~std::uint64_t{0};

  void forget_below(std::uint64_t number);

  Time origin_;
  RangeSet ranges_;
  std::uint64_t next_ = 0;
  std::uint64_t forgotten_below_ = 0;
  std::array<std::uint64_t, kRepeats> recent_lowest_{};  // the lowest that was news, for each recent ACK
  std::uint64_t acks_sent_ = 0;
  std::vector<Range> reported_;

  std::uint64_t unacked_ = 0;
  Time ack_deadline_ = kNever;
  std::uint64_t timed_packet_ = 0;
  Time timed_at_ = origin_;
  wire::EcnCounts ecn_;
  std::optional<RouterFeedback> feedback_;

  std::uint64_t count_ = 0;
  std::uint64_t reordered_ = 0;
};

}  // namespace haul::core
