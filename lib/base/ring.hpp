#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace haul {

// A queue with indexing. Unlike std::deque it allocates nothing while empty or in a steady state.
// Its users bound its length.
template <typename T>
class Ring {
 public:
  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }

  T& operator[](std::size_t index) { return slots_[(head_ + index) & mask_]; }
  const T& operator[](std::size_t index) const { return slots_[(head_ + index) & mask_]; }
  T& front() { return (*this)[0]; }
  const T& front() const { return (*this)[0]; }
  T& back() { return (*this)[size_ - 1]; }
  const T& back() const { return (*this)[size_ - 1]; }

  void push_back(T value) {
    if (size_ == slots_.size()) grow();
    (*this)[size_++] = std::move(value);
  }

  T pop_front() {
    T value = std::move(front());
    head_ = (head_ + 1) & mask_;
    --size_;
    return value;
  }

  // For elements that own nothing.
  void drop_front(std::size_t count) {
    head_ = (head_ + count) & mask_;
    size_ -= count;
  }

  // The index of the first element for which `holds` is false, where it is true of all before and none after.
  template <typename Predicate>
  std::size_t partition_point(Predicate holds) const {
    std::size_t low = 0;
    for (std::size_t high = size_; low < high;) {
      const std::size_t middle = (low + high) / 2;
      if (holds((*this)[middle])) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  // Gives the memory back too.
  void clear() { *this = Ring(); }

 private:
  void grow() {
    std::vector<T> larger(slots_.empty() ? 4 : slots_.size() * 2);
    for (std::size_t i = 0; i < size_; ++i) larger[i] = std::move((*this)[i]);
    slots_ = std::move(larger);
    mask_ = slots_.size() - 1;
    head_ = 0;
  }

  std::vector<T> slots_;
  std::size_t mask_ = 0;
  std::size_t head_ = 0;
  std::size_t size_ = 0;
};

}  // namespace haul
