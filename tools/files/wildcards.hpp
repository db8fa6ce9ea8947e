// What a shell would do to a remote path, done without one.
#pragma once

#include <string>
#include <vector>

namespace haul::tools {

// ~ and ~user at the start.
std::string expand_home(const std::string& path);
// Also *, ? and [...], unless something has that very name. A pattern that matches nothing stays as it is.
std::vector<std::string> expand_wildcards(const std::vector<std::string>& patterns);

}  // namespace haul::tools
