#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace haul::net {

// Memory that the kernel copies to or from. It is not cleared, so only the pages in use are taken. It is
// aligned, because some processors copy twenty times slower to a place 1 to 31 bytes further into its page
// than the source, and the kernel's side is aligned.
class IoMemory {
 public:
  static constexpr std::size_t kAlignment = 64;
  static constexpr std::size_t aligned(std::size_t size) {
    return (size + kAlignment - 1) / kAlignment * kAlignment;
  }

  explicit IoMemory(std::size_t size)
      : lines_(std::make_unique_for_overwrite<Line[]>(aligned(size) / kAlignment)) {}
  std::uint8_t* at(std::size_t offset) { return reinterpret_cast<std::uint8_t*>(lines_.get()) + offset; }

 private:
  struct alignas(kAlignment) Line {
    std::uint8_t bytes[kAlignment];
  };

  std::unique_ptr<Line[]> lines_;
};

}  // namespace haul::net
