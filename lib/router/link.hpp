// One direction of a modelled link, without I/O: policer, feedback meter, queue, transmitter and line.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "router/counters.hpp"
#include "router/discipline.hpp"
#include "router/feedback_meter.hpp"
#include "router/line.hpp"

namespace haul::router {

// The times passed to send() must not go back. Being called late changes nothing that the link decides.
class Link {
 public:
  // In the buffer and on the line together. More count as overflow.
  static constexpr std::size_t kMaxPackets = std::size_t{1} << 22;

  // Throws std::invalid_argument where the queue's thresholds do not suit the buffer.
  explicit Link(LinkConfig config, Time start = {}, std::uint64_t seed = 1);

  void send(Time now, Packet packet);
  // When to call receive(), which may yet give nothing. kNever while the link is empty.
  Time deadline() const {
    const bool waits_for_queue = line_.can_be_overtaken() && !buffer_.empty();
    return std::min(line_.deadline(), waits_for_queue ? free_at_ : kNever);
  }
  // The next packet that has reached the far end.
  std::optional<Packet> receive(Time now);

  // In the buffer and on the line.
  std::size_t packets() const { return buffer_.packets() + line_.size(); }
  // From the start.
  Counters counters(Time now);
  // Told of every packet that will not arrive.
  void on_drop(std::function<void(const Packet&)> handler) { on_drop_ = std::move(handler); }

 private:
  void advance(Time now);
  void apply_changes(Time now);
  bool passes_policer(Time now, const Packet& packet);
  bool passes_discipline(Time now, Packet& packet);
  bool mark(Packet& packet);
  void transmit(Time now, Duration waited, Packet&& packet);
  bool is_dark(Time now);
  void drop(const Packet& packet, std::uint64_t& counter);

  LinkConfig config_;  // with the changes so far
  Time start_;
  std::size_t next_change_ = 0;
  std::size_t next_outage_ = 0;

  double tokens_;
  Time tokens_at_;
  std::optional<FeedbackMeter> meter_;
  std::unique_ptr<Discipline> discipline_;
  Time judged_at_;
  Buffer buffer_;
  Time free_at_;           // when the transmitter has finished its packet
  double carried_ns_ = 0;  // the fraction that free_at_ cannot hold
  Line line_;

  Counters counters_;
  std::function<void(const Packet&)> on_drop_;
};

}  // namespace haul::router
