#include "tools/files/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/base_sink.h>

#include <cstdlib>

#include "tools/common/text.hpp"

namespace haul::tools {
namespace {

class OutputSink final : public spdlog::sinks::base_sink<std::mutex> {
 public:
  explicit OutputSink(Output& output) : output_(output) {}

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    output_.say({line.data(), line.size() - 1});
  }
  void flush_() override {}

  Output& output_;
};

}  // namespace

Log::Log(Output& output, bool verbose)
    : output_(output),
      logger_(std::make_shared<spdlog::logger>("haul", std::make_shared<OutputSink>(output))) {
  // The journal stamps each line itself.
  logger_->set_pattern(std::getenv("JOURNAL_STREAM") ? "%l: %v" : "%Y-%m-%d %H:%M:%S.%e %l: %v");
  logger_->set_level(verbose ? spdlog::level::debug : spdlog::level::info);
}

void Log::detail(const std::string& message) const { logger_->log(spdlog::level::debug, escaped(message)); }
void Log::info(const std::string& message) const { logger_->log(spdlog::level::info, escaped(message)); }

void Log::warning(const std::string& message) const {
  logger_->log(spdlog::level::warn, escaped(message));
  output_.event("warning", {{"message", message}});
}

void Log::error(const std::string& message) const {
  logger_->log(spdlog::level::err, escaped(message));
  output_.event("error", {{"message", message}});
}

}  // namespace haul::tools
