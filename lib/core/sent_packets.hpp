// What became of the packets that asked for an ACK: loss detection after RFC 9002, section 6.
#pragma once

#include "base/ring.hpp"
#include "core/events.hpp"
#include "core/rtt.hpp"
#include "wire/frames.hpp"

namespace haul::core {

struct SentPacket {
  std::uint64_t number = 0;
  Time sent_at;
  std::uint32_t size = 0;  // on the link
  bool has_signals = false;
  bool is_mtu_probe = false;  // its fate says nothing of congestion
  StreamId stream = 0;
  Range positions;  // in the stream; empty without stream data
};

class SentPackets {
 public:
  // Keeps the two ends within one key epoch of each other. 10 Gbit/s at 150 ms needs 125,000.
  static constexpr std::size_t kMaxInFlight = std::size_t{1} << 21;

  // A packet is reported acked at most once, and lost at most once before that.
  class Observer {
   public:
    virtual void on_acked(const SentPacket& packet) = 0;
    virtual void on_lost(const SentPacket& packet) = 0;

   protected:
    ~Observer() = default;
  };

  struct Report {
    AckEvent event;      // with the fields that packets' fates decide
    Time sampled_since;  // when the first packet of the sample's delivery rate left
  };

  void add(const SentPacket& packet);
  // The ACK names no packet that was never sent.
  Report on_ack(Time now, const wire::Ack& ack, Observer& observer);

  // When a packet that later ones overtook counts as lost.
  Time loss_deadline() const;
  Report on_loss_timeout(Time now, Observer& observer);

  // When the silence calls for a probe.
  Time probe_deadline() const;
  // Gives the number of probe timeouts in a row.
  unsigned on_probe_timeout(Time now);
  // The first unanswered packet that is worth sending again.
  const SentPacket* oldest_with_content() const;
  // kNever while no ACK is awaited.
  Time waiting_since() const { return ahead_.empty() ? kNever : progress_at_; }

  std::uint64_t in_flight() const { return in_flight_; }
  bool is_full() const { return ahead_.size() + holes_.size() >= kMaxInFlight; }
  const Rtt& rtt() const { return rtt_; }
  // Earlier packets tell nothing of the new path, so reports leave them out (RFC 9000, 9.4).
  void start_on_new_path(Duration guess, std::uint64_t next_number) {
    rtt_ = Rtt(guess);
    first_on_path_ = next_number;
  }
  // Gives memory back, for a connection that has gone quiet.
  void shrink();

  std::uint64_t sent_count() const { return sent_count_; }
  std::uint64_t acked_count() const { return acked_count_; }
  std::uint64_t lost_count() const { return lost_count_; }

 private:
  enum class Fate : std::uint8_t { kUnknown, kAcked, kLost };

  // The state of delivery when a packet left, for the rate sample of draft-ietf-ccwg-bbr.
  struct Delivery {
    std::uint64_t bytes = 0;
    Time acked_at;
    Time sent_at;
  };

  struct Record {
    SentPacket packet;
    std::uint64_t total_sent = 0;
    Delivery delivery;
    Fate fate = Fate::kUnknown;
  };

  void fill_holes(Time now, Range range, AckEvent& event, Observer& observer);
  void settle_acked(const Record& record, AckEvent& event, Observer& observer);
  void take_sample(Time now, const Record& record, const wire::Ack& ack, Report& report);
  void learn_reordering(Time now, const SentPacket& packet);
  void detect_losses(Time now, AckEvent& event, Observer& observer);
  Duration loss_delay() const;

  // A packet leaves `ahead_` as soon as a later one is acked, so an ACK costs the same in any window.
  Ring<Record> ahead_;
  // Overtaken packets, by number. The lost ones stay a while, in case they turn up.
  Ring<Record> holes_;
  std::size_t judged_holes_ = 0;  // at the front
  std::uint64_t first_on_path_ = 0;
  std::uint64_t largest_acked_ = 0;

  Rtt rtt_;
  std::uint64_t packet_threshold_ = 3;
  Duration reordering_time_{};
  Time reordered_at_;

  unsigned probe_timeouts_ = 0;
  Time probe_timer_start_;
  Time progress_at_;

  std::uint64_t in_flight_ = 0;
  std::uint64_t total_sent_ = 0;
  Delivery delivery_;
  std::uint64_t sent_count_ = 0;
  std::uint64_t acked_count_ = 0;
  std::uint64_t lost_count_ = 0;
};

}  // namespace haul::core
