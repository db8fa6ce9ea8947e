#pragma once

#include <deque>
#include <string>

#include "haul/transfer_options.hpp"
#include "haul/units.hpp"

namespace haul::tools {

// The line that shows a transfer on a terminal. Its rates are those of the last few seconds.
class ProgressLine {
 public:
  explicit ProgressLine(bool unicode) : unicode_(unicode) {}

  // Takes fewer than `columns`, leaving out what matters least.
  std::string update(Duration elapsed, const TransferProgress& progress, std::size_t columns);

 private:
  struct Sample {
    Duration elapsed{};
    std::uint64_t done = 0;
    std::uint64_t moved = 0;
    std::uint64_t checked = 0;
  };

  std::string bar(double share, std::size_t width) const;

  bool unicode_;
  std::deque<Sample> samples_{Sample{}};
};

bool locale_is_utf8();
// "1 file", "12 files".
std::string count_of(std::uint64_t count, std::string_view noun);

}  // namespace haul::tools
