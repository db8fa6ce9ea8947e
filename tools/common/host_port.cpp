#include "tools/common/host_port.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "tools/common/command.hpp"

namespace haul::tools {
namespace {

HostPort parse(std::string_view text, unsigned lowest_port) {
  std::size_t host_end = std::ranges::count(text, ':') == 1 ? text.find(':') : text.size();
  HostPort result{std::string(text.substr(0, host_end))};
  if (text.starts_with('[')) {
    host_end = text.find(']') + 1;
    if (host_end == 0 || (host_end < text.size() && text[host_end] != ':')) {
      throw std::invalid_argument(fmt::format("\"{}\" is not of the form [ADDRESS]:PORT", text));
    }
    result.host = text.substr(1, host_end - 2);
  }
  if (host_end == text.size()) return result;
  try {
    result.port = whole_number(lowest_port, 65535)(std::string(text.substr(host_end + 1)));
  } catch (const std::invalid_argument& mistake) {
    throw std::invalid_argument(std::string("the port ") + mistake.what());
  }
  return result;
}

}  // namespace

std::string HostPort::to_string() const {
  return fmt::format("{}:{}", host.find(':') == std::string::npos ? host : "[" + host + "]", port);
}

HostPort parse_destination(std::string_view text) {
  HostPort result = parse(text, 1);
  if (result.host.empty()) throw std::invalid_argument(fmt::format("\"{}\" names no host", text));
  return result;
}

HostPort parse_listen_address(std::string_view text) {
  const bool port_alone = !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
  return parse((port_alone ? ":" : "") + std::string(text), 0);
}

}  // namespace haul::tools
