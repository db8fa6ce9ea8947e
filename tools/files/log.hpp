#pragma once

#include <memory>
#include <string>

#include "tools/common/output.hpp"

namespace spdlog {
class logger;  // NOLINT(readability-identifier-naming)
}

namespace haul::tools {

// A service's diary, on standard error. Warnings and errors are also events. Any thread may write.
class Log {
 public:
  Log(Output& output, bool verbose);

  void detail(const std::string& message) const;
  void info(const std::string& message) const;
  void warning(const std::string& message) const;
  void error(const std::string& message) const;

 private:
  Output& output_;
  std::shared_ptr<spdlog::logger> logger_;
};

}  // namespace haul::tools
