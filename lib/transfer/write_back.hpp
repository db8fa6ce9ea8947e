#pragma once

#include <cstdint>
#include <future>

namespace haul::transfer {

// Gets a file to the disk while it is written, so that the flush which the sender waits for is short.
class WriteBack {
 public:
  // `file` must outlive it. `size` is what the file is expected to reach, or 0.
  WriteBack(int file, std::uint64_t size);

  // These two throw FileError if a flush has failed, which no later flush would tell again.
  void advance_to(std::uint64_t offset);
  void finish();

 private:
  int file_;
  std::uint64_t size_;
  std::uint64_t started_ = 0;  // the writing of all before it
  std::uint64_t left_at_next_flush_;
  std::future<int> flush_;  // gives an errno or 0
};

}  // namespace haul::transfer
