// Per-packet traces, in qlog 0.3 as JSON text sequences.
#pragma once

#include <cstdio>
#include <functional>
#include <string>

#include "haul/statistics.hpp"

namespace haul::tools {

class QlogFile {
 public:
  // Throws Failure.
  explicit QlogFile(std::string path);
  QlogFile(const QlogFile&) = delete;
  QlogFile& operator=(const QlogFile&) = delete;
  ~QlogFile();

  // For Options::trace. Each connection's events get their own group_id. Any threads may write at once.
  std::function<void(const PacketTrace&)> tracer(std::size_t connection);
  // Throws Failure if anything could not be written.
  void flush();

 private:
  std::string path_;
  std::FILE* file_;
  Time start_;
};

}  // namespace haul::tools
