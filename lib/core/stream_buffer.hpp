// A stream's bytes by offset, in blocks that exist only where there are bytes to keep.
#pragma once

#include <memory>

#include "base/range_set.hpp"
#include "base/ring.hpp"
#include "base/units.hpp"

namespace haul::core {

class StreamBuffer {
 public:
  static constexpr std::size_t kBlockSize = 32_KiB;
  // This much memory lies before anything that view() gives.
  static constexpr std::size_t kHeadroom = 32;

  // Before the first write. Every byte then reads as zero.
  void keep_nothing() { keeps_bytes_ = false; }

  // Not below what was discarded from the start. The caller bounds the offset.
  void write(std::uint64_t offset, Bytes data);
  void read(std::uint64_t offset, MutableBytes out) const;
  // The bytes where they lie; empty if that is in two blocks.
  MutableBytes view(Range range) {
    const std::size_t within = range.begin % kBlockSize;
    if (range.empty() || within + range.size() > kBlockSize) return {};
    if (!keeps_bytes_) return zeros().first(range.size());
    return {blocks_[range.begin / kBlockSize - first_block_]->data() + within, range.size()};
  }

  // Frees the blocks that lie wholly in `range`.
  void discard(Range range);
  void discard_below(std::uint64_t offset);
  // Frees everything. Writing goes on at `offset` or above.
  void restart_at(std::uint64_t offset);

 private:
  struct Block {
    std::uint8_t* data() { return bytes + kHeadroom; }
    std::uint8_t bytes[kHeadroom + kBlockSize];
  };
  struct Recycle {
    void operator()(Block* block) const;
  };
  using BlockPointer = std::unique_ptr<Block, Recycle>;
  struct Spares;

  static MutableBytes zeros();

  Ring<BlockPointer> blocks_;
  std::uint64_t first_block_ = 0;
  bool keeps_bytes_ = true;
};

}  // namespace haul::core
