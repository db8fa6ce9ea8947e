#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <system_error>

#include "base/units.hpp"

namespace haul::transfer {

// A queue of bytes whose producer, or else whose consumer, can work on a piece that runs over the ring's end.
// Its memory is not touched until it is used, and goes back to the system, which the heap would not ensure.
class ByteRing {
 public:
  ByteRing(std::size_t capacity, std::size_t longest_piece)
      : bytes_(map(capacity + longest_piece)), capacity_(capacity) {}

  std::size_t size() const { return produced_ - consumed_; }
  std::size_t room() const { return capacity_ - size(); }

  // What is free up to the ring's end, or `at_least` if that is more.
  MutableBytes space(std::size_t at_least = 0) const {
    const std::size_t start = produced_ % capacity_;
    return {&bytes_[start], std::max(at_least, std::min(room(), capacity_ - start))};
  }
  void produce(std::size_t count) {
    const std::size_t end = produced_ % capacity_ + count;
    if (end > capacity_) std::copy_n(&bytes_[capacity_], end - capacity_, &bytes_[0]);
    produced_ += count;
  }

  // What is queued up to the ring's end, or as much of `at_least` as is queued if that is more.
  Bytes data(std::size_t at_least = 0) {
    const std::size_t start = consumed_ % capacity_;
    const std::size_t count = std::min(size(), std::max(at_least, capacity_ - start));
    if (start + count > capacity_) std::copy_n(&bytes_[0], start + count - capacity_, &bytes_[capacity_]);
    return {&bytes_[start], count};
  }
  void consume(std::size_t count) { consumed_ += count; }

 private:
  struct Unmap {
    void operator()(std::uint8_t* bytes) const { ::munmap(bytes, size); }
    std::size_t size;
  };
  using Pages = std::unique_ptr<std::uint8_t[], Unmap>;

  static Pages map(std::size_t size) {
    void* bytes = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (bytes == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "mmap");
    return {static_cast<std::uint8_t*>(bytes), Unmap{size}};
  }

  Pages bytes_;
  std::size_t capacity_;
  std::uint64_t produced_ = 0;
  std::uint64_t consumed_ = 0;
};

}  // namespace haul::transfer
