#include "net/outbox.hpp"

#include "net/io_memory.hpp"

namespace haul::net {
namespace {

// Many runs for one call, and small enough to be in the cache still when the kernel copies it.
constexpr std::size_t kBatchBytes = 320_KiB;
constexpr std::size_t kBatchRuns = 64;
constexpr std::size_t kMaxHeldRuns = 2 * kBatchRuns;

struct Batch {
  IoMemory bytes{kBatchBytes};
  std::size_t used = 0;
  std::vector<Datagrams> runs;
};

Batch& this_threads_batch() {
  thread_local Batch batch;
  return batch;
}

}  // namespace

MutableBytes Outbox::room() {
  Batch& batch = this_threads_batch();
  return {batch.bytes.at(batch.used), UdpSocket::kMaxBytes};
}

bool Outbox::add(UdpSocket& socket, const Datagrams& run) {
  Batch& batch = this_threads_batch();
  batch.runs.push_back(run);
  batch.used += IoMemory::aligned(run.bytes.size());
  const bool is_full = batch.runs.size() == kBatchRuns || kBatchBytes - batch.used < UdpSocket::kMaxBytes;
  if (is_full) flush(socket);
  return is_full;
}

void Outbox::flush(UdpSocket& socket) {
  Batch& batch = this_threads_batch();
  const std::size_t sent = is_blocked() ? 0 : socket.send(batch.runs);
  for (const Datagrams& run : std::span(batch.runs).subspan(sent)) {
    if (held_.size() == kMaxHeldRuns) break;
    held_.push_back({{run.bytes.begin(), run.bytes.end()}, run});
    held_.back().run.bytes = held_.back().copy;
  }
  batch.runs.clear();
  batch.used = 0;
}

void Outbox::on_writable(UdpSocket& socket) {
  while (!held_.empty() && socket.send({&held_.front().run, 1}) == 1) held_.pop_front();
}

}  // namespace haul::net
