#include "transfer/digest.hpp"

#include <xxhash.h>
// Picks the widest vector instructions at run time, which is some three times as fast.
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif

#include <algorithm>
#include <bit>
#include <new>

#include "transfer/file.hpp"

namespace haul::transfer {
namespace {

constexpr std::size_t kReadSize = 64_KiB;

Digest canonical(XXH128_hash_t hash) {
  XXH128_canonical_t bytes;
  XXH128_canonicalFromHash(&bytes, hash);
  return std::bit_cast<Digest>(bytes);
}

}  // namespace

Digest digest_of(Bytes bytes) { return canonical(XXH3_128bits(bytes.data(), bytes.size())); }
Digest digest_of(std::string_view text) { return canonical(XXH3_128bits(text.data(), text.size())); }

void Hasher::Free::operator()(XXH3_state_s* state) const { XXH3_freeState(state); }

Hasher::Hasher() : state_(XXH3_createState()) {
  if (!state_) throw std::bad_alloc();
  XXH3_128bits_reset(state_.get());
}

void Hasher::add(Bytes bytes) { XXH3_128bits_update(state_.get(), bytes.data(), bytes.size()); }

void Hasher::add_message(const Message& message) {
  std::array<std::uint8_t, kHeaderSize + 16> bytes{};
  add(Bytes(bytes).first(encode(message, bytes)));
}

Digest Hasher::finish() {
  const Digest digest = canonical(XXH3_128bits_digest(state_.get()));
  XXH3_128bits_reset(state_.get());
  return digest;
}

Digest Checker::digest(int file, std::uint64_t offset, std::uint64_t length) {
  const std::uint64_t end = offset + length;
  const bool is_hole = next_data(file, offset, end) == end;
  if (is_hole && length == hole_length_) return hole_digest_;

  buffer_.resize(kReadSize);
  hasher_.finish();
  while (offset < end) {
    ledger_.throw_if_stopped();
    const MutableBytes space = MutableBytes(buffer_).first(std::min<std::uint64_t>(kReadSize, end - offset));
    const std::size_t count = read_at(file, offset, space);
    if (count == 0) return hasher_.finish();
    hasher_.add(space.first(count));
    offset += count;
    ledger_.update([&](TransferProgress& progress) { progress.bytes_checked += count; });
  }
  if (!is_hole) return hasher_.finish();
  hole_length_ = length;
  return hole_digest_ = hasher_.finish();
}

std::optional<Digest> Checker::try_digest(int file, std::uint64_t offset, std::uint64_t length) try {
  return digest(file, offset, length);
} catch (const FileError&) {
  return std::nullopt;
}

}  // namespace haul::transfer
