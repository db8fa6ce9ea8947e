// Small files that people write, and the files that a command leaves for them.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "tools/common/failure.hpp"

namespace haul::tools {

// As UTF-8 with \n, whichever byte-order mark and line ends it was saved with. `what` is for the Failure,
// as in "key file".
std::string read_text_file(const std::string& path, std::string_view what, std::size_t size_limit);

// Without their ends.
std::vector<std::string_view> lines_of(std::string_view text);

Failure write_failure(const std::string& path, int error);
// Replaces what was there. Throws Failure.
void write_file(const std::string& path, std::string_view content);
// Throws now what write_file() would throw after a long run, and changes no file.
void check_writable(const std::string& path);

}  // namespace haul::tools
