// How a subcommand gives up. An error says what failed and why; its advice says what to do.
#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace haul::tools {

constexpr int kExitDone = 0;
constexpr int kExitFailed = 1;
constexpr int kExitUsage = 2;

// Like any other exception that leaves a subcommand, it is shown as an error and ends in kExitFailed.
class Failure : public std::runtime_error {
 public:
  explicit Failure(const std::string& message, std::string advice = {})
      : std::runtime_error(message), advice_(std::move(advice)) {}
  const std::string& advice() const { return advice_; }

 private:
  std::string advice_;
};

// Ends in kExitUsage. Without advice, it points to --help.
class UsageError : public Failure {
 public:
  using Failure::Failure;
};

}  // namespace haul::tools
