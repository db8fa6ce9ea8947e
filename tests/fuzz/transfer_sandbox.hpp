// What the two fuzzers of file transfers share.
#pragma once

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>

#include "tests/fuzz/ensure.hpp"

namespace haul::transfer {

// The empty folders `in` and `out`, in memory where that can be had.
class Sandbox {
 public:
  Sandbox() {
    std::signal(SIGPIPE, SIG_IGN);
    const bool has_memory = std::filesystem::is_directory("/dev/shm");
    std::string pattern =
        (has_memory ? "/dev/shm" : std::filesystem::temp_directory_path()) / "haul-fuzz-XXXXXX";
    ensure(::mkdtemp(pattern.data()) != nullptr, "there is room for a temporary folder");
    root = pattern;
    std::filesystem::create_directory(in = root / "in");
    std::filesystem::create_directory(out = root / "out");
  }
  ~Sandbox() { remove(root); }

  static void write(const std::filesystem::path& path, const std::string& content) {
    std::ofstream(path, std::ios::binary) << content;
  }

  std::filesystem::path root;
  std::filesystem::path in;
  std::filesystem::path out;

 private:
  // A folder may have arrived with any mode.
  static void remove(const std::filesystem::path& path) {
    std::error_code ignored;
    if (std::filesystem::is_directory(std::filesystem::symlink_status(path, ignored))) {
      std::filesystem::permissions(path, std::filesystem::perms::owner_all, ignored);
      for (const auto& entry : std::filesystem::directory_iterator(path, ignored)) remove(entry.path());
    }
    std::filesystem::remove(path, ignored);
  }
};

}  // namespace haul::transfer
