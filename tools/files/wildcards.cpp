#include "tools/files/wildcards.hpp"

#include <glob.h>
#include <pwd.h>
#include <sys/stat.h>

#include <cstdlib>

namespace haul::tools {

std::string expand_home(const std::string& path) {
  if (!path.starts_with('~')) return path;
  const std::string user = path.substr(1, path.find('/') - 1);
  const char* home = std::getenv("HOME");
  if (!user.empty()) {
    const passwd* account = ::getpwnam(user.c_str());
    home = account ? account->pw_dir : nullptr;
  }
  return home ? home + path.substr(1 + user.size()) : path;
}

std::vector<std::string> expand_wildcards(const std::vector<std::string>& patterns) {
  std::vector<std::string> paths;
  for (const std::string& pattern : patterns) {
    const std::string path = expand_home(pattern);
    struct stat status{};
    glob_t found{};
    if (::lstat(path.c_str(), &status) == 0 || ::glob(path.c_str(), 0, nullptr, &found) != 0)
      paths.push_back(path);
    for (std::size_t i = 0; i < found.gl_pathc; ++i) {
      // ".*" also matches these two.
      const std::string_view match = found.gl_pathv[i];
      const std::string_view name = match.substr(match.rfind('/') + 1);
      if (name != "." && name != "..") paths.emplace_back(match);
    }
    ::globfree(&found);
  }
  return paths;
}

}  // namespace haul::tools
