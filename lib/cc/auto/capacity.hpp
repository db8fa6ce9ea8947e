// The bottleneck's whole rate, others' traffic included, from a short train now and then.
#pragma once

#include <array>
#include <optional>

#include "base/random.hpp"
#include "cc/auto/train.hpp"

namespace haul::cc::automatic {

class Capacity {
 public:
  Capacity() = default;
  Capacity(Time now, Rate first, std::uint64_t seed) : random_(seed), due_(now) { recent_.fill(first); }

  // The median of the last three.
  Rate get() const {
    const auto [low, high] = std::minmax(recent_[0], recent_[1]);
    return std::clamp(recent_[2], low, high);
  }

  bool is_known() const { return sent_trains_ >= recent_.size(); }
  // What the link may carry, if the last train was right.
  Rate hope() const { return std::max(get(), recent_[(count_ + 2) % recent_.size()]); }

  void note_delivery(Rate rate) {
    for (Rate& recent : recent_) recent = std::max(recent, rate);
  }

  // `own` is the flow's rate. The first trains cannot wait, nor one for a link that has fallen idle.
  void start_train_if_due(Time now, Rate own, std::uint32_t packet_size, Duration queue, bool busy) {
    const double bytes = std::max(get().bytes_in(queue), kFewestPackets * packet_size);
    const bool urgent = !busy || !is_known();
    if (started_ || (!urgent && now < due_) || sent_since_ < (urgent ? kUrgentRarity : kRarity) * bytes)
      return;
    rate_ = hope() * (busy && bytes <= kFewestPackets * packet_size ? kShortTrainGain : kTrainGain);
    ++sent_trains_;
    busy_ = busy;
    started_ = now;
    own_ = own;
    length_ = unsent_ = bytes;
    sent_since_ = 0;
    due_ = now + scaled(kInterval, random_.uniform(0.5, 1.5));
  }

  bool is_sending() const { return unsent_ > 0; }
  // While the train's ACKs come in.
  bool explains_loss() const { return train_.has_value(); }
  double train_length() const { return length_; }
  Rate train_rate() const { return rate_; }

  void on_sent(Time now, std::uint64_t bytes) {
    sent_since_ += static_cast<double>(bytes);
    if (!is_sending()) return;
    unsent_ -= static_cast<double>(bytes);
    ended_ = now;
  }

  void on_ack(const AckEvent& event) {
    if (!started_ || !event.sample || event.sample->sent_at < *started_) return;
    if (!is_sending() && event.sample->sent_at > ended_) return finish();
    if (train_) {
      train_->add(event);
    } else {
      train_.emplace(*event.sample);
    }
  }

 private:
  static constexpr Duration kInterval = 500ms;
  static constexpr double kFewestPackets = 8;
  static constexpr double kTrainGain = 2;
  // In a crowd, the ramp finds only the flow's share.
  static constexpr double kShortTrainGain = 8;
  static constexpr double kRarity = 100;  // bytes sent between trains, for each byte in one
  static constexpr double kUrgentRarity = 8;

  // A queue serves each flow in proportion to what it offers: out = C * in / (in + C - own).
  void finish() {
    if (train_ && train_->sent() >= length_ / 3) {
      const double in = std::min(Rate::of(train_->sent(), train_->sending_time()), train_rate() * 100).bps();
      const double out = train_->arrival_rate().bps();
      const double whole = !busy_ ? out : out < in ? out * (in - own_.bps()) / (in - out) : in;
      if (in > 1.25 * own_.bps())
        recent_[count_++ % recent_.size()] = std::min(Rate::from_bps(whole), train_rate());
    }
    started_.reset();
    train_.reset();
  }

  std::array<Rate, 3> recent_;
  std::size_t count_ = 0;
  std::size_t sent_trains_ = 0;
  Random random_;
  Time due_;
  double sent_since_ = 0;

  std::optional<Time> started_;
  Time ended_;
  Rate own_;
  Rate rate_;
  bool busy_ = true;
  double length_ = 0;
  double unsent_ = 0;
  std::optional<Train> train_;
};

}  // namespace haul::cc::automatic
