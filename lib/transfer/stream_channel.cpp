#include "transfer/stream_channel.hpp"

#include <condition_variable>
#include <mutex>

#include "haul/stream.hpp"
#include "transfer/errors.hpp"

namespace haul::transfer {
namespace {

// The handlers carry a read or write on until it is whole, so that the thread that waits for it wakes once
// and not for every packet.
class StreamChannel final : public Channel {
 public:
  explicit StreamChannel(Stream stream) : shared_(std::make_shared<Shared>(std::move(stream))) {}
  ~StreamChannel() override {
    const std::lock_guard lock(shared_->mutex);
    shared_->cancelled = true;
    shared_->stream.close();
  }

  std::size_t read(MutableBytes buffer, std::size_t at_least, const OnStall& on_stall) override {
    std::unique_lock lock(shared_->mutex);
    Job<MutableBytes>& job = shared_->reading;
    start(job, buffer, at_least);
    while (on_stall) {
      const std::size_t before = job.moved;
      if (job.changed.wait_for(lock, kStallTime, [&] { return is_over(job); })) break;
      if (job.moved != before) continue;
      lock.unlock();
      on_stall();
      lock.lock();
      break;
    }
    return wait(job, lock);
  }

  void write(Bytes bytes) override {
    std::unique_lock lock(shared_->mutex);
    start(shared_->writing, bytes, bytes.size());
    wait(shared_->writing, lock);
  }

  void finish() override { shared_->stream.finish(); }

  void cancel() override {
    const std::lock_guard lock(shared_->mutex);
    shared_->cancelled = true;
    // From here on the stream touches no buffer, so nobody needs to wait for the handlers.
    shared_->stream.cancel();
    shared_->reading.changed.notify_one();
    shared_->writing.changed.notify_one();
  }

 private:
  template <typename Span>
  struct Job {
    Span buffer;
    std::size_t goal = 0;
    std::size_t moved = 0;
    std::error_code error;
    std::condition_variable changed;
  };

  // Handlers may outlive the channel.
  struct Shared : std::enable_shared_from_this<Shared> {
    explicit Shared(Stream carrier) : stream(std::move(carrier)) {}

    template <typename Span>
    void proceed(Job<Span>& job) {
      auto handler = [self = shared_from_this(), &job](std::error_code error, std::size_t count) {
        std::unique_lock lock(self->mutex);
        job.moved += count;
        job.error = error;
        if (!error && !self->cancelled && job.moved < job.goal) return self->proceed(job);
        lock.unlock();
        job.changed.notify_one();
      };
      const auto rest = asio::buffer(job.buffer.data(), job.buffer.size()) + job.moved;
      if constexpr (std::is_same_v<Span, Bytes>) {
        stream.async_write_some(rest, std::move(handler));
      } else {
        stream.async_read_some(rest, std::move(handler));
      }
    }

    Stream stream;
    std::mutex mutex;
    bool cancelled = false;
    Job<MutableBytes> reading;
    Job<Bytes> writing;
  };

  template <typename Span>
  void start(Job<Span>& job, Span buffer, std::size_t goal) {
    job.buffer = buffer;
    job.goal = goal;
    job.moved = 0;
    if (!is_over(job)) shared_->proceed(job);
  }

  template <typename Span>
  bool is_over(const Job<Span>& job) const {
    return shared_->cancelled || job.error || job.moved >= job.goal;
  }

  template <typename Span>
  std::size_t wait(Job<Span>& job, std::unique_lock<std::mutex>& lock) {
    job.changed.wait(lock, [&] { return is_over(job); });
    if (shared_->cancelled) throw Broken(std::make_error_code(std::errc::operation_canceled));
    if (job.error && job.error != asio::error::eof) throw Broken(job.error);
    return job.moved;
  }

  std::shared_ptr<Shared> shared_;
};

}  // namespace

std::unique_ptr<Channel> make_channel(Stream stream) {
  return std::make_unique<StreamChannel>(std::move(stream));
}

}  // namespace haul::transfer
