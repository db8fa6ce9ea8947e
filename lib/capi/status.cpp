#include "capi/status.hpp"

#include <array>
#include <cstdio>
#include <stdexcept>

#include "haul/error.hpp"
#include "haul/transfer_options.hpp"

namespace haul::capi {
namespace {

static_assert(HAUL_NO_ANSWER == -static_cast<int>(Error::kNoAnswer) &&
              HAUL_STREAM_CLOSED == -static_cast<int>(Error::kStreamClosed));

// Of a fixed size, so that running out of memory can be reported too.
thread_local std::array<char, 1024> last_error;

}  // namespace

haul_status fail(haul_status status, const char* message) noexcept {
  std::snprintf(last_error.data(), last_error.size(), "%s", message);
  return status;
}

haul_status status_of(std::error_code error, const std::string& detail) {
  if (!error) return HAUL_OK;
  if (error == std::errc::timed_out) return fail(HAUL_TIMEOUT, "the call's time is up");
  haul_status status = HAUL_SYSTEM_ERROR;
  if (error.category() == error_category()) status = static_cast<haul_status>(-error.value());
  if (error.category() == transfer_category()) status = HAUL_TRANSFER_FAILED;
  return fail(status, (error.message() + (detail.empty() ? "" : ": ") + detail).c_str());
}

haul_status status_of_current_exception() noexcept {
  try {
    throw;
  } catch (const std::invalid_argument& mistake) {
    return fail(HAUL_INVALID_ARGUMENT, mistake.what());
  } catch (const std::exception& failure) {
    return fail(HAUL_SYSTEM_ERROR, failure.what());
  }
}

void throw_null(const char* name) { throw std::invalid_argument(std::string(name) + " is NULL"); }

}  // namespace haul::capi

const char* haul_last_error() { return haul::capi::last_error.data(); }
const char* haul_version() { return HAUL_VERSION; }
