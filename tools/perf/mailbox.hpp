#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

#include "haul/units.hpp"
#include "tools/common/failure.hpp"

namespace haul::tools::perf {

// Carries items from the workers to the main thread, without ever blocking a worker.
template <typename Item>
class Mailbox {
 public:
  static constexpr std::size_t kMostItems = 1 << 16;

  void put(Item item) {
    const std::scoped_lock lock(mutex_);
    overflowed_ = overflowed_ || items_.size() == kMostItems;
    if (!overflowed_) items_.push_back(std::move(item));
    filled_.notify_one();
  }

  // Waits, and gives nothing at the deadline. Throws Failure once items had to be dropped.
  std::optional<Item> take(Time deadline) {
    std::unique_lock lock(mutex_);
    if (!filled_.wait_until(lock, deadline, [this] { return !items_.empty(); })) return std::nullopt;
    if (overflowed_) throw Failure("the output was not read as fast as it was measured");
    Item item = std::move(items_.front());
    items_.pop_front();
    return item;
  }

  void clear() {
    const std::scoped_lock lock(mutex_);
    items_.clear();
  }

 private:
  std::mutex mutex_;
  std::condition_variable filled_;
  std::deque<Item> items_;
  bool overflowed_ = false;
};

}  // namespace haul::tools::perf
