// The start: one train per round trip, each eight times as long as the last, until the bottleneck
// stretches them. Their arrival rate then gives the window, some round trips before that window is full.
#pragma once

#include <optional>

#include "cc/auto/train.hpp"

namespace haul::cc::automatic {

class Ramp {
 public:
  explicit Ramp(const StartEvent& event)
      : window_(kFirstTrain * event.packet_size), train_bytes_(window_), rtt_(event.rtt) {}

  // `queue` is how much of one a train may build.
  void on_ack(const AckEvent& event, Duration queue, Duration jitter) {
    queue_ = queue;
    jitter_ = jitter;
    rtt_ = event.min_rtt;
    if (event.sample) time_train(event);
    acked_ += static_cast<double>(event.acked_bytes);
    lost_ += static_cast<double>(event.lost_bytes);
    if (!event.app_limited) {
      window_ = std::max(window_, train_bytes_ + (growth() - 1) * acked_);
      if (rate_) window_ = std::min(window_, ceiling());
    }

    // Heavy loss and no queue: a policer, whose rate no train can tell.
    if (!stretched_ && lost_ > kFirstTrain / 2 * event.packet_size + acked_ / 2) {
      window_ = std::max(acked_, train_bytes_ / kGrowth);
      over_ = true;
    }
  }

  bool is_over() const { return over_; }
  double window() const { return window_; }
  Rate rate() const { return stretched_ ? *rate_ : Rate::of(window_, rtt_); }

  Control control() const {
    return {.window = static_cast<std::uint64_t>(window_),
            .pacing_rate = pace(),
            .dense_acks = window_ < kDenseWindow};
  }

 private:
  static constexpr double kFirstTrain = 16;  // packets
  static constexpr double kGrowth = 8;
  static constexpr double kMeasuredGrowth = 32;
  // When a train passes unstretched at the measured rate. Most such measurements were only a little low.
  static constexpr double kFirstRaise = 1.25;
  static constexpr double kLargestRaise = 2.5;
  static constexpr double kUnmeasuredRaise = 2;
  // The first train is too short to trust, so the second goes well above its rate.
  static constexpr double kSecondTrainGain = 1.5;
  static constexpr double kDenseWindow = 2_MB;
  static constexpr Duration kTimingNoise = 100us;

  void time_train(const AckEvent& event) {
    const AckSample& sample = *event.sample;
    if (sample.packet >= round_end_) {
      over_ = rounds_ > 1 && stretched_ && window_ >= ceiling();
      if (ever_stretched_ && !stretched_)
        raise_ = std::min(raise_ * kFirstRaise * kFirstRaise, kLargestRaise);
      round_end_ = event.next_packet;
      train_bytes_ = static_cast<double>(event.in_flight + event.acked_bytes);
      ++rounds_;
      acked_ = lost_ = 0;
      train_ = Train(sample);
      return;
    }
    if (follows_pause(sample)) {
      train_ = Train(sample);
      return;
    }
    train_.add(event);
    // Of the first train, a tiny buffer lets only the start through.
    if (train_.sent() < std::max(rate_ ? train_bytes_ / 3 : 0, 2.5 * event.packet_size)) return;
    rate_ = train_.arrival_rate();
    stretched_ = train_.stretch() > least_stretch() + kTimingNoise;
    ever_stretched_ |= stretched_;
  }

  // The application paused, and the bottleneck with it. Nothing else puts a gap in the first train.
  bool follows_pause(const AckSample& sample) const {
    const AckSample& last = train_.last();
    const Duration gap = sample.sent_at - last.sent_at;
    if (rounds_ == 1) return gap > 2 * kTimingNoise;
    return gap > rtt_ / 16 && sample.received_at - last.received_at < gap + kTimingNoise &&
           gap > 4 * pace().time_for(static_cast<double>(sample.total_sent - last.total_sent));
  }

  Duration least_stretch() const {
    const Duration part = train_.sending_time() / 8;
    return rounds_ <= 2 ? part : std::max(std::min(part, queue_ / 8), 2 * jitter_);
  }

  double raise() const { return ever_stretched_ ? raise_ : kUnmeasuredRaise; }
  double growth() const { return stretched_ ? kMeasuredGrowth : kGrowth; }
  double ceiling() const { return rate_->bytes_in(rtt_ + queue_) * (stretched_ ? 1 : raise()); }

  Rate pace() const {
    if (!rate_ && acked_ < kFirstTrain * 100) return Rate::unlimited();
    if (!ever_stretched_) return Rate::of(kGrowth * kGrowth * std::max(window_, kGrowth * acked_), rtt_);
    if (!stretched_) return *rate_ * raise();
    if (rounds_ == 1) return *rate_ * kSecondTrainGain;
    const Duration length = rate_->time_for(std::min(growth() * train_bytes_, ceiling()));
    return *rate_ * (1 + std::min(ratio(queue_, length), 1.0));
  }

  double window_;
  double train_bytes_;  // of the train whose ACKs are coming in
  Duration rtt_;
  Duration queue_{};
  Duration jitter_{};
  Train train_;
  std::uint64_t round_end_ = 0;
  int rounds_ = 0;
  double raise_ = kFirstRaise;
  double acked_ = 0;
  double lost_ = 0;
  std::optional<Rate> rate_;
  bool stretched_ = false;
  bool ever_stretched_ = false;
  bool over_ = false;
};

}  // namespace haul::cc::automatic
