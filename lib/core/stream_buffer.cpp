#include "core/stream_buffer.hpp"

#include <algorithm>
#include <array>

namespace haul::core {

// Blocks are reused last in, first out, while they are still in the cache. They belong to the thread, so
// that an idle connection holds none.
struct StreamBuffer::Spares {
  static constexpr std::size_t kLimit = 4_MiB / kBlockSize;
  // Outlives the thread's other objects, some of which may hold blocks.
  static inline thread_local bool gone = false;

  static Spares* of_this_thread() {
    if (gone) return nullptr;
    thread_local Spares spares;
    return &spares;
  }
  static BlockPointer take() {
    Spares* const spares = of_this_thread();
    if (spares == nullptr || spares->count == 0) return BlockPointer(new Block);
    return BlockPointer(spares->blocks[--spares->count].release());
  }
  ~Spares() { gone = true; }

  std::array<std::unique_ptr<Block>, kLimit> blocks;
  std::size_t count = 0;
};

void StreamBuffer::Recycle::operator()(Block* block) const {
  std::unique_ptr<Block> owned(block);
  Spares* const spares = Spares::of_this_thread();
  if (spares != nullptr && spares->count < Spares::kLimit) spares->blocks[spares->count++] = std::move(owned);
}

MutableBytes StreamBuffer::zeros() {
  thread_local const auto block = std::make_unique<Block>();
  return {block->data(), kBlockSize};
}

void StreamBuffer::write(std::uint64_t offset, Bytes data) {
  if (!keeps_bytes_) return;
  while (!data.empty()) {
    const std::size_t index = offset / kBlockSize - first_block_;
    while (blocks_.size() <= index) blocks_.push_back(nullptr);
    if (!blocks_[index]) blocks_[index] = Spares::take();
    const std::size_t within = offset % kBlockSize;
    const std::size_t count = std::min(data.size(), kBlockSize - within);
    std::copy_n(data.data(), count, blocks_[index]->data() + within);
    data = data.subspan(count);
    offset += count;
  }
}

void StreamBuffer::read(std::uint64_t offset, MutableBytes out) const {
  if (!keeps_bytes_) {
    std::fill(out.begin(), out.end(), std::uint8_t{0});
    return;
  }
  while (!out.empty()) {
    const std::size_t within = offset % kBlockSize;
    const std::size_t count = std::min(out.size(), kBlockSize - within);
    std::copy_n(blocks_[offset / kBlockSize - first_block_]->data() + within, count, out.data());
    out = out.subspan(count);
    offset += count;
  }
}

void StreamBuffer::discard(Range range) {
  const std::uint64_t end = std::min(range.end / kBlockSize, first_block_ + blocks_.size());
  for (auto block = std::max(first_block_, (range.begin + kBlockSize - 1) / kBlockSize); block < end; ++block)
    blocks_[block - first_block_].reset();
}

void StreamBuffer::discard_below(std::uint64_t offset) {
  for (; first_block_ < offset / kBlockSize && !blocks_.empty(); ++first_block_) blocks_.pop_front();
}

void StreamBuffer::restart_at(std::uint64_t offset) {
  while (!blocks_.empty()) blocks_.pop_front();
  first_block_ = offset / kBlockSize;
}

}  // namespace haul::core
