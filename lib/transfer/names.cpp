#include "transfer/names.hpp"

#include <fnmatch.h>

#include <algorithm>

#include "transfer/digest.hpp"

namespace haul::transfer {
namespace {

constexpr std::string_view kPartialSuffix = ".haul1-part";
constexpr std::size_t kLongestKeptName = 200;

std::string_view without_end_slashes(std::string_view path) {
  return path.substr(0, path.find_last_not_of('/') + 1);
}

bool matches(std::string_view pattern, const std::string& path, bool is_folder) {
  if (pattern.ends_with('/') && !is_folder) return false;
  const bool is_anchored = pattern.starts_with('/');
  const std::string glob(without_end_slashes(pattern.substr(is_anchored ? 1 : 0)));
  for (std::size_t start = 0;; ++start) {
    if (::fnmatch(glob.c_str(), path.c_str() + start, FNM_PATHNAME) == 0) return true;
    start = path.find('/', start);
    if (is_anchored || start == std::string::npos) return false;
  }
}

}  // namespace

std::string partial_name(std::string_view name) {
  std::string partial = ".";
  if (name.size() <= kLongestKeptName) {
    partial += name;
  } else {
    constexpr std::string_view kDigits = "0123456789abcdef";
    for (const std::uint8_t byte : digest_of(name)) partial += {kDigits[byte >> 4], kDigits[byte & 15]};
  }
  partial += kPartialSuffix;
  return partial;
}

bool is_partial_name(std::string_view name) {
  return name.starts_with('.') && name.ends_with(kPartialSuffix);
}

std::string last_name(std::string_view path) {
  path = without_end_slashes(path);
  const std::string_view name = path.substr(path.rfind('/') + 1);
  return name == "." || name == ".." ? std::string() : std::string(name);
}

std::string folder_of(std::string_view path) {
  const std::size_t slash = without_end_slashes(path).rfind('/');
  return slash == std::string_view::npos ? "." : std::string(path.substr(0, slash + 1));
}

bool is_excluded(const std::vector<std::string>& patterns, const std::string& path, bool is_folder) {
  return std::ranges::any_of(patterns,
                             [&](const auto& pattern) { return matches(pattern, path, is_folder); });
}

}  // namespace haul::transfer
