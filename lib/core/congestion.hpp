// Applies a controller's window and rate, and the user's cap, and keeps account of what sending waits for.
#pragma once

#include <array>

#include "base/datagram.hpp"
#include "core/pacer.hpp"
#include "core/sent_packets.hpp"
#include "haul/statistics.hpp"

namespace haul::core {

class Congestion {
 public:
  enum class Wait : std::uint8_t { kApplication, kPeer, kWindow, kPacer, kRateCap };

  Congestion(Time now, Rate max_rate) : max_rate_(max_rate), waiting_since_(now) {}

  void start(const ControllerFactory& factory, const StartEvent& event);
  void set_max_rate(Time now, Rate rate);
  const Control& control() const { return control_; }

  // Packets of data that may leave now. Call it only when there is data.
  std::uint64_t allowance(Time now, std::uint64_t in_flight, std::uint32_t packet_size);
  void wait_for(Time now, Wait reason);
  Time deadline() const { return wait_ >= Wait::kPacer ? pacer_.next_send() : kNever; }

  void on_sent(Time now, std::uint64_t bytes);
  // The event lacks only ecn_marks and app_limited.
  void on_report(SentPackets::Report& report, wire::EcnCounts ecn);
  // Tells the controller once for each silence.
  void on_silence(Time now, Time since);

  Ecn ecn() const { return control_.wants_ecn && !ecn_suspect_ ? Ecn::kCapable : Ecn::kNotCapable; }
  // About sixteen ACKs for what is in flight.
  std::uint8_t ack_exponent(std::uint64_t packets_in_flight) const;
  void describe(Time now, Statistics& statistics) const;

 private:
  bool is_starved() const { return wait_ <= Wait::kPeer; }
  void read_control(Time now);

  std::unique_ptr<Controller> controller_;
  Control control_;
  Pacer pacer_;
  Rate max_rate_;

  Wait wait_ = Wait::kApplication;
  Time waiting_since_;
  std::array<Duration, 5> waited_{};
  Time held_back_at_;  // by something other than the controller
  Time window_full_at_ = Time::min();
  Time silent_since_ = kNever;

  wire::EcnCounts ecn_;
  bool ecn_suspect_ = false;
  std::optional<RouterFeedback> feedback_;
};

}  // namespace haul::core
