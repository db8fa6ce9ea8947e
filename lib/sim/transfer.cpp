// A real connection that carries zeros on one stream.
#include <algorithm>
#include <array>
#include <cstring>

#include "base/random.hpp"
#include "base/spec.hpp"
#include "core/acceptor.hpp"
#include "sim/traffic.hpp"
#include "wire/frames.hpp"
#include "wire/header.hpp"

namespace haul::sim {
namespace {

constexpr Address kSender = Address::v4({192, 0, 2, 1}, 1);
constexpr Address kReceiver = Address::v4({192, 0, 2, 2}, 2);
constexpr std::size_t kMaxBatch = 64;
constexpr Duration kRttSamplePeriod = 5ms;

using Block = std::array<std::uint8_t, 64_KiB>;
constexpr Block kZeros{};
thread_local Block scratch;
thread_local Block arriving;  // all zeros between packets

// Stream data is zeros, which neither the streams nor the links need to store. A packet that holds nothing
// else gets this tag, and only its head, with the headers, is written and crosses the links.
constexpr std::array<std::uint8_t, crypto::kTagSize> kOnlyZeros{1};
constexpr std::size_t kHead = wire::kHeaderSize + wire::kFeedbackSize + wire::kMaxStreamHeaderSize;

Bytes worth_storing(Bytes datagram) {
  const bool is_cut = datagram.size() > kHead && std::memcmp(datagram.last(kOnlyZeros.size()).data(),
                                                             kOnlyZeros.data(), kOnlyZeros.size()) == 0;
  return is_cut ? datagram.first(kHead) : datagram;
}

class NullCipher final : public crypto::PacketCipher {
 public:
  void seal(std::uint64_t /*nonce*/, Bytes /*header*/, Bytes plain, std::uint8_t* out) override {
    wire::Reader in(plain);
    const bool cuts = plain.size() >= kHead &&
                      std::holds_alternative<wire::StreamData>(read_frame(in, ranges_)) && in.empty();
    std::memmove(out, plain.data(), cuts ? kHead : plain.size());
    std::memcpy(out + plain.size(), cuts ? kOnlyZeros.data() : kZeros.data(), crypto::kTagSize);
  }
  bool open(std::uint64_t /*nonce*/, Bytes /*header*/, MutableBytes /*sealed*/) override { return true; }

 private:
  std::vector<Range> ranges_;
};

core::Environment environment_for(const Scenario& scenario, const Flow& flow, std::uint64_t seed) {
  core::Environment environment = core::seeded(seed);
  environment.keeps_stream_bytes = false;
  // Only a real cipher notices corruption.
  if (std::ranges::none_of(flow.path, [&](std::size_t link) { return scenario.links[link].corrupt > 0; })) {
    environment.make_cipher = [](Cipher, const crypto::Key&) { return std::make_unique<NullCipher>(); };
  }
  return environment;
}

Options sender_options(const Scenario& scenario, const Flow& flow) {
  Options options = flow.options;
  options.shared_key = SharedKey{};
  options.max_packet_size = scenario.packet;
  if (!options.controller) options.controller = controller(flow.cc);
  return options;
}

Options receiver_options(Options options) {
  options.controller = controller("reno");  // it sends no data
  options.max_rate = Rate::unlimited();
  options.trace = nullptr;
  return options;
}

// Connections stand in for TCP, unless a queue on their path is told otherwise.
bool is_responsive(const Scenario& scenario, const Flow& flow) {
  const auto protects = [&](std::size_t link) { return scenario.links[link].queue.protects_haul != false; };
  return Spec(flow.cc).name() != "fixed" && std::ranges::all_of(flow.path, protects);
}

class Transfer final : public Traffic {
 public:
  Transfer(const Scenario& scenario, const Flow& flow, std::uint64_t seed, Send send)
      : flow_(flow),
        options_(sender_options(scenario, flow)),
        environment_(environment_for(scenario, flow, seed)),
        acceptor_(
            receiver_options(options_), [](wire::ConnectionId) { return true; }, environment_),
        send_(std::move(send)),
        responsive_(is_responsive(scenario, flow)),
        stop_(flow.stop ? kStart + *flow.stop : kNever),
        unwritten_(flow.size.value_or(UINT64_MAX)) {
    sender_.due = kStart + flow.start;
    totals_.sender.controller = options_.controller()->name();
  }

  void receive(Time now, Direction direction, const router::Packet& packet) override {
    if (!sender_.connection) return;
    std::copy(packet.bytes.begin(), packet.bytes.end(), arriving.begin());
    const MutableBytes bytes = MutableBytes(arriving).first(packet.size - kIpAndUdpSize);
    if (direction == Direction::kBack) {
      give_to_sender(now, {bytes, bytes.size(), {kReceiver, kSender}, packet.ecn});
    } else {
      give_to_receiver(now, {bytes, bytes.size(), {kSender, kReceiver}, packet.ecn});
    }
    std::fill_n(arriving.begin(), packet.bytes.size(), std::uint8_t{0});
  }

  void act(Time now) override {
    if (has_ended_) return;
    if (!sender_.connection) {
      sender_.connection =
          std::make_unique<core::Connection>(now, Route{kReceiver, kSender}, options_, environment_);
    }
    if (now < stop_) {
      serve(now, receiver_, Direction::kBack);
      serve(now, sender_, Direction::kForward);
    }
    if (now >= stop_ || outcome_.completion || outcome_.error) end(now);
  }

  Time deadline() const override {
    return has_ended_ ? kNever : std::min({sender_.due, receiver_.due, stop_});
  }

  Totals totals(Time now) const override {
    Totals totals = totals_;
    if (sender_.connection) totals.sender = sender_.connection->statistics(now);
    return totals;
  }

  Outcome outcome() const override { return outcome_; }

 private:
  struct End {
    std::unique_ptr<core::Connection> connection;
    std::optional<core::StreamId> stream;
    Time due = kNever;
    bool has_news = false;
  };

  void give_to_sender(Time now, const Datagrams& datagram) {
    sender_.connection->receive(now, datagram);
    sender_.has_news = true;
    sample_rtt(now);
  }

  void give_to_receiver(Time now, const Datagrams& datagram) {
    if (receiver_.connection) {
      receiver_.connection->receive(now, datagram);
      // The application reads whenever an ACK is due: in batches, as a real one does.
      receiver_.due = std::max(now, receiver_.connection->deadline());
      receiver_.has_news = !receiver_.stream;
      return;
    }
    core::Acceptor::Outcome accepted = acceptor_.receive(now, datagram);
    launch(now, Direction::kBack, accepted.reply);
    receiver_ = {.connection = std::move(accepted.connection)};
    receiver_.has_news = receiver_.connection != nullptr;
  }

  void serve(Time now, End& end, Direction direction) {
    if (!std::exchange(end.has_news, false) && end.due > now) return;
    core::Connection& connection = *end.connection;
    if (end.due <= now) connection.on_timeout(now);
    for (;;) {
      while (const auto event = connection.poll_event()) on_event(now, end, event->kind);
      const Datagrams datagrams = connection.transmit(now, scratch, kMaxBatch);
      if (datagrams.empty()) break;
      launch(now, direction, datagrams);
    }
    end.due = std::max(connection.deadline(), now + 1ns);
  }

  void on_event(Time now, End& end, core::Event::Kind kind) {
    using enum core::Event::Kind;
    if (kind == kConnected) end.stream = end.connection->open_stream();
    if (kind == kStreamOpened) end.stream = end.connection->accept_stream();
    if (kind == kConnected || kind == kWritable) write();
    if (kind == kStreamOpened || kind == kReadable) read(now);
    if (kind == kClosed) outcome_.error = end.connection->error();
  }

  void write() {
    while (unwritten_ > 0) {
      const Bytes data = Bytes(kZeros).first(std::min<std::uint64_t>(kZeros.size(), unwritten_));
      const std::size_t taken = sender_.connection->write(*sender_.stream, data).bytes;
      unwritten_ -= taken;
      if (unwritten_ == 0) sender_.connection->finish(*sender_.stream);
      if (taken < data.size()) return;
    }
  }

  void read(Time now) {
    if (!receiver_.stream) return;
    while (const std::size_t size = receiver_.connection->read(*receiver_.stream, scratch).bytes) {
      totals_.delivered += size;
    }
    if (totals_.delivered == flow_.size) outcome_.completion = now - kStart - flow_.start;
  }

  void launch(Time now, Direction direction, const Datagrams& datagrams) {
    for (std::size_t i = 0, count = datagrams.count(); i < count; ++i) {
      const Bytes stored = worth_storing(datagrams[i]);
      send_(now, direction,
            {.bytes = {stored.begin(), stored.end()},
             .size = static_cast<std::uint32_t>(datagrams[i].size()) + kIpAndUdpSize,
             .ecn = datagrams.ecn,
             .responsive = responsive_});
    }
  }

  void sample_rtt(Time now) {
    if (now < next_rtt_sample_) return;
    next_rtt_sample_ = now + kRttSamplePeriod;
    const Statistics statistics = sender_.connection->statistics(now);
    if (statistics.packets_acked == 0) return;
    totals_.rtt_seconds += seconds(statistics.rtt);
    ++totals_.rtt_samples;
  }

  // Both ends vanish at once: a flow that stops must not go on sending what it has buffered.
  void end(Time now) {
    totals_ = totals(now);
    totals_.sender.window = 0;
    sender_ = {};
    receiver_ = {};
    has_ended_ = true;
  }

  const Flow& flow_;
  Options options_;
  core::Environment environment_;
  core::Acceptor acceptor_;
  Send send_;
  bool responsive_;
  Time stop_;
  std::uint64_t unwritten_;

  End sender_;
  End receiver_;
  bool has_ended_ = false;
  Time next_rtt_sample_;
  Totals totals_;
  Outcome outcome_;
};

}  // namespace

std::unique_ptr<Traffic> make_transfer(const Scenario& scenario, const Flow& flow, std::uint64_t seed,
                                       Traffic::Send send) {
  return std::make_unique<Transfer>(scenario, flow, seed, std::move(send));
}

}  // namespace haul::sim
