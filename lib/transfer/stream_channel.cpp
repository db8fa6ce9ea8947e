// The stream is used only on its executor, which keeps one ring full and the other empty. So the disk's
// thread never waits for the connection's lock, and the two threads wake each other once for many packets.
#include "transfer/stream_channel.hpp"

#include <asio/post.hpp>
#include <condition_variable>
#include <mutex>

#include "haul/stream.hpp"
#include "transfer/byte_ring.hpp"
#include "transfer/errors.hpp"

namespace haul::transfer {
namespace {

constexpr std::size_t kRingSize = 2_MiB;
// A side that has found its ring full rests until there is this much room.
constexpr std::size_t kRefillRoom = kRingSize / 2;

using Lock = std::unique_lock<std::mutex>;

struct Direction {
  ByteRing ring{kRingSize, Channel::kPiece};
  bool is_busy = false;  // the executor is at it
  std::error_code error;
  std::size_t awaited = 0;  // bytes to read, or room to write
  std::condition_variable changed;
};

// The executor's side. Its handlers may outlive the channel.
struct Pump : std::enable_shared_from_this<Pump> {
  explicit Pump(Stream carrier) : stream(std::move(carrier)) {}

  void fill(std::error_code error, std::size_t count) {
    Lock lock(mutex);
    in.ring.produce(count);
    in.error = error;
    const MutableBytes space = in.ring.space();
    const bool goes_on = in.is_busy = !error && !space.empty();
    const bool wakes = error || in.ring.size() >= in.awaited;
    lock.unlock();
    if (wakes) in.changed.notify_one();
    if (goes_on)
      stream.async_read_some(asio::buffer(space.data(), space.size()),
                             std::bind_front(&Pump::fill, shared_from_this()));
  }

  void drain(std::error_code error, std::size_t count) {
    Lock lock(mutex);
    out.ring.consume(count);
    out.error = error;
    const Bytes data = out.ring.data();
    const bool goes_on = out.is_busy = !error && !data.empty();
    const bool finishes = is_finishing && data.empty();
    const bool wakes = error || out.ring.room() >= out.awaited;
    lock.unlock();
    if (finishes) stream.finish();
    if (wakes) out.changed.notify_one();
    if (goes_on)
      stream.async_write_some(asio::buffer(data.data(), data.size()),
                              std::bind_front(&Pump::drain, shared_from_this()));
  }

  Stream stream;
  const asio::any_io_executor executor = stream.get_executor();
  std::mutex mutex;
  Direction in;
  Direction out;
  bool is_finishing = false;
  bool is_cancelled = false;
};

class StreamChannel final : public Channel {
 public:
  explicit StreamChannel(Stream stream) : pump_(std::make_shared<Pump>(std::move(stream))) {
    start(pump_->in, &Pump::fill, Lock(pump_->mutex));
  }
  ~StreamChannel() override { pump_->stream.close(); }

  Bytes peek(std::size_t at_least, const OnStall& on_stall) override {
    Lock lock(pump_->mutex);
    Direction& in = pump_->in;
    in.awaited = at_least;
    const auto is_ready = [&] { return pump_->is_cancelled || in.error || in.ring.size() >= at_least; };
    while (on_stall && !is_ready()) {
      const std::size_t before = in.ring.size();
      if (in.changed.wait_for(lock, kStallTime, is_ready) || in.ring.size() != before) continue;
      lock.unlock();
      on_stall();
      lock.lock();
      break;
    }
    in.changed.wait(lock, is_ready);
    throw_if_ended(in.ring.size() >= at_least || in.error == asio::error::eof ? std::error_code() : in.error);
    const Bytes data = in.ring.data(at_least);
    return data.first(std::min(data.size(), kPiece));
  }

  void consume(std::size_t count) override {
    Lock lock(pump_->mutex);
    pump_->in.ring.consume(count);
    if (pump_->in.ring.room() >= kRefillRoom) start(pump_->in, &Pump::fill, std::move(lock));
  }

  MutableBytes space() override {
    Lock lock(pump_->mutex);
    if (pump_->out.ring.room() < kPiece) await_room(kRefillRoom, lock);
    throw_if_ended(pump_->out.error);
    return pump_->out.ring.space(kPiece);
  }

  void commit(std::size_t count) override {
    Lock lock(pump_->mutex);
    pump_->out.ring.produce(count);
    if (pump_->out.ring.size() >= kBatch) start(pump_->out, &Pump::drain, std::move(lock));
  }

  void flush() override {
    Lock lock(pump_->mutex);
    if (pump_->out.ring.size() != 0) start(pump_->out, &Pump::drain, std::move(lock));
  }

  void finish() override {
    Lock lock(pump_->mutex);
    pump_->is_finishing = true;
    start(pump_->out, &Pump::drain, std::move(lock));
    lock = Lock(pump_->mutex);
    await_room(kRingSize, lock);
    if (pump_->out.ring.size() != 0) throw_if_ended(pump_->out.error);
  }

  void cancel() override {
    const Lock lock(pump_->mutex);
    pump_->is_cancelled = true;
    pump_->in.changed.notify_one();
    pump_->out.changed.notify_one();
  }

 private:
  void start(Direction& direction, void (Pump::*step)(std::error_code, std::size_t), Lock lock) {
    if (direction.error || std::exchange(direction.is_busy, true)) return;
    lock.unlock();
    asio::post(pump_->executor, [pump = pump_, step] { (*pump.*step)({}, 0); });
  }

  void await_room(std::size_t room, Lock& lock) {
    Direction& out = pump_->out;
    out.awaited = room;
    out.changed.wait(lock, [&] { return pump_->is_cancelled || out.error || out.ring.room() >= room; });
  }

  void throw_if_ended(std::error_code error) const {
    if (pump_->is_cancelled) error = std::make_error_code(std::errc::operation_canceled);
    if (error) throw Broken(error);
  }

  std::shared_ptr<Pump> pump_;
};

}  // namespace

std::unique_ptr<Channel> make_channel(Stream stream) {
  return std::make_unique<StreamChannel>(std::move(stream));
}

}  // namespace haul::transfer
