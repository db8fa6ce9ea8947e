#include "tools/perf/ack_log.hpp"

#include <algorithm>

namespace haul::tools::perf {
namespace {

class LoggedController final : public Controller {
 public:
  LoggedController(std::unique_ptr<Controller> inner, std::shared_ptr<AckLog> log)
      : inner_(std::move(inner)), log_(std::move(log)) {}

  std::string name() const override { return inner_->name(); }
  void on_start(const StartEvent& event) override {
    log_->silences.on_heard(event.now);
    inner_->on_start(event);
  }
  void on_ack(const AckEvent& event) override {
    log_->add(event);
    inner_->on_ack(event);
  }
  void on_sent(Time now, std::uint64_t bytes) override { inner_->on_sent(now, bytes); }
  void on_timeout(Time now) override {
    log_->silences.on_timeout();
    inner_->on_timeout(now);
  }
  Control control() const override { return inner_->control(); }

 private:
  std::unique_ptr<Controller> inner_;
  std::shared_ptr<AckLog> log_;
};

}  // namespace

// The outward queue lies between nothing and the whole growth. Holding the baseline to those bounds finds it
// whenever the queues are empty, and follows the clocks' drift.
Duration QueueSplitter::outward(const AckSample& sample, Duration growth) {
  const Duration trip = sample.received_at - sample.sent_at.time_since_epoch();
  empty_trip_ = std::clamp(empty_trip_.value_or(trip - growth), trip - growth, trip);
  return trip - *empty_trip_;
}

void Silences::on_heard(Time now) {
  ended_ = total(now);
  heard_at_ = now;
  is_silent_ = false;
}

void AckLog::add(const AckEvent& event) {
  if (event.acked_packets > 0) silences.on_heard(event.now);
  largest_packet = std::max(largest_packet, event.packet_size);
  if (const std::optional<Slice> slice = slicer.add(event); slice && slices.size() < kMostSlices) {
    slices.push_back(*slice);
  }
  if (event.lost_packets > 0) rtt_at_loss.add(event.sample ? event.sample->rtt : event.smoothed_rtt);
  if (!event.sample) return;
  const Duration growth = std::max(Duration::zero(), event.sample->rtt - event.min_rtt);
  const Duration outward = splitter.outward(*event.sample, growth);
  rtt.add(event.sample->rtt);
  data_queue.add(outward);
  ack_queue.add(growth - outward);
  mean_rtt.add(event.sample->rtt);
  recent_rtt.add(event.sample->rtt);
  recent_data_queue.add(outward);
}

ControllerFactory logged(ControllerFactory factory, std::shared_ptr<AckLog> log) {
  return [factory = std::move(factory), log = std::move(log)] {
    return std::make_unique<LoggedController>(factory(), log);
  };
}

}  // namespace haul::tools::perf
