#include "tools/remote/request.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>

#include "base/units.hpp"
#include "tools/common/command.hpp"

namespace haul::tools {
namespace {

constexpr std::string_view kRequestStart = "haul-request 1 ";
constexpr std::size_t kLengthDigits = 8;
constexpr std::size_t kMaxRequest = 16_MiB;
constexpr std::string_view kReadyStart = "haul-ready 1 ";

[[noreturn]] void reject_request() {
  throw Failure(
      "this is the far end of a command that goes through ssh, and it got no request that it can read",
      "Install the same release of haul at both ends.");
}

std::string read_exactly(int descriptor, std::size_t size) {
  std::string bytes(size, '\0');
  for (std::size_t total = 0; total < size;) {
    const ssize_t count = ::read(descriptor, &bytes[total], size - total);
    if (count > 0) total += count;
    if (count == 0 || (count < 0 && errno != EINTR)) reject_request();
  }
  return bytes;
}

}  // namespace

Request& Request::add(std::string name, std::string value) {
  values_.emplace_back(std::move(name), std::move(value));
  return *this;
}

Request& Request::add(const std::string& name, const std::vector<std::string>& values) {
  for (const std::string& value : values) add(name, value);
  return *this;
}

std::vector<std::string> Request::all(std::string_view name) const {
  std::vector<std::string> found;
  for (const auto& [each, value] : values_) {
    if (each == name) found.push_back(value);
  }
  return found;
}

std::string Request::one(std::string_view name) const {
  const std::vector<std::string> found = all(name);
  return found.empty() ? "" : found.front();
}

std::string Request::to_bytes() const {
  std::string body;
  for (const auto& [name, value] : values_) body.append(name).append("=").append(value).push_back('\0');
  return fmt::format("{}{:0{}}\n{}", kRequestStart, body.size(), kLengthDigits, body);
}

Request Request::read(int descriptor) {
  const std::string header = read_exactly(descriptor, kRequestStart.size() + kLengthDigits + 1);
  std::size_t size = kMaxRequest + 1;
  std::from_chars(&header[kRequestStart.size()], &header.back(), size);
  if (!header.starts_with(kRequestStart) || size > kMaxRequest) reject_request();

  const std::string body = read_exactly(descriptor, size);
  Request request;
  for (std::size_t start = 0; start < size;) {
    const std::size_t equals = body.find('=', start);
    const std::size_t end = body.find('\0', start);
    if (end == std::string::npos || equals > end) reject_request();
    request.add(body.substr(start, equals - start), body.substr(equals + 1, end - equals - 1));
    start = end + 1;
  }
  return request;
}

std::string Ready::to_line() const { return fmt::format("\n{}{} {}\n", kReadyStart, port, address); }

std::optional<Ready> Ready::parse(std::string_view line) {
  if (!line.starts_with(kReadyStart)) return std::nullopt;
  Ready ready;
  const char* end = line.data() + line.size();
  const auto [rest, error] = std::from_chars(line.data() + kReadyStart.size(), end, ready.port);
  if (error != std::errc() || rest == end || *rest != ' ') return std::nullopt;
  ready.address.assign(rest + 1, end);
  return ready;
}

std::string PortRange::to_string() const {
  return low == high ? std::to_string(low) : fmt::format("{}-{}", low, high);
}

PortRange PortRange::parse(const std::string& text) {
  const auto port = [](const std::string& word) {
    return static_cast<std::uint16_t>(whole_number(1, 65535)(word));
  };
  const std::size_t dash = text.find('-');
  const PortRange range{port(text.substr(0, dash)), port(text.substr(dash + 1))};
  if (range.low > range.high) throw std::invalid_argument("\"" + text + "\" is not LOW-HIGH");
  return range;
}

}  // namespace haul::tools
