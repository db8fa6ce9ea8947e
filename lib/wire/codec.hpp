// Integers to and from bytes: fixed ones big-endian, variable ones LEB128.
#pragma once

#include <bit>
#include <cassert>
#include <cstdint>
#include <cstring>

#include "base/units.hpp"

namespace haul::wire {

// Small enough that sums of a few cannot overflow.
constexpr std::uint64_t kMaxVarint = (std::uint64_t{1} << 62) - 1;
constexpr std::size_t kMaxVarintSize = 9;

constexpr std::size_t varint_size(std::uint64_t value) { return (std::bit_width(value | 1) + 6) / 7; }

// Reading past the end gives zeros and clears ok(), so a parser checks once, when it is done.
class Reader {
 public:
  explicit Reader(Bytes bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  bool empty() const { return rest_.empty(); }
  void fail() {
    ok_ = false;
    rest_ = {};
  }

  Bytes bytes(std::uint64_t count) {
    if (count > rest_.size()) {
      fail();
      return {};
    }
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }
  Bytes rest() { return bytes(rest_.size()); }

  template <typename T>
  T fixed() {
    T value = 0;
    for (const std::uint8_t byte : bytes(sizeof(T))) value = static_cast<T>(value << 8 | byte);
    return value;
  }

  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < kMaxVarintSize && i < rest_.size(); ++i) {
      value |= std::uint64_t{rest_[i] & 0x7fU} << (7 * i);
      if (rest_[i] < 0x80 && value <= kMaxVarint) {
        rest_ = rest_.subspan(i + 1);
        return value;
      }
    }
    fail();
    return 0;
  }

 private:
  Bytes rest_;
  bool ok_ = true;
};

// The caller checks room() before it writes.
class Writer {
 public:
  explicit Writer(MutableBytes buffer) : start_(buffer.data()), next_(start_), end_(start_ + buffer.size()) {}

  std::size_t size() const { return next_ - start_; }
  std::size_t room() const { return end_ - next_; }
  MutableBytes written() const { return {start_, next_}; }

  // The next `count` bytes, for the caller to fill.
  MutableBytes reserve(std::size_t count) {
    assert(count <= room());
    next_ += count;
    return {next_ - count, count};
  }

  void bytes(Bytes data) {
    if (!data.empty()) std::memcpy(reserve(data.size()).data(), data.data(), data.size());
  }

  template <typename T>
  void fixed(T value) {
    const MutableBytes out = reserve(sizeof(T));
    for (std::size_t i = 0; i < sizeof(T); ++i)
      out[i] = static_cast<std::uint8_t>(value >> (8 * (sizeof(T) - 1 - i)));
  }

  void varint(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) fixed(static_cast<std::uint8_t>(value | 0x80));
    fixed(static_cast<std::uint8_t>(value));
  }

 private:
  std::uint8_t* start_;
  std::uint8_t* next_;
  std::uint8_t* end_;
};

}  // namespace haul::wire
