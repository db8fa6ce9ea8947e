#include "cc/hystart.hpp"

namespace haul::cc {
namespace {

constexpr int kCautiousRounds = 5;
constexpr Duration kLeastRise = 4ms;
constexpr Duration kGreatestRise = 16ms;

}  // namespace

void Hystart::on_ack(const RoundMeter& rounds, bool round_ended) {
  if (rtt_at_rise_ && round_ended && ++cautious_rounds_ == kCautiousRounds) finish();
  if (rounds.current().samples < RoundMeter::kEnoughSamples || rounds.previous().samples == 0) return;

  const Duration rtt = rounds.current().min_rtt;
  const Duration last_rtt = rounds.previous().min_rtt;
  if (rtt_at_rise_) {
    if (rtt < *rtt_at_rise_) rtt_at_rise_.reset();
  } else if (rtt >= last_rtt + std::clamp(last_rtt / 8, kLeastRise, kGreatestRise)) {
    rtt_at_rise_ = rtt;
    cautious_rounds_ = 0;
  }
}

}  // namespace haul::cc
