// What passes through ssh before any data. Nothing of it is ever on a command line, so no shell sees a file's
// name and no other user sees the key. docs/transfer-protocol.md specifies it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace haul::tools {

// From the near end: named values, in which any byte but 0 may stand.
class Request {
 public:
  Request& add(std::string name, std::string value);
  Request& add(const std::string& name, const std::vector<std::string>& values);
  std::vector<std::string> all(std::string_view name) const;
  // Empty where there is none.
  std::string one(std::string_view name) const;

  std::string to_bytes() const;
  // Reads no byte beyond the request. Throws Failure.
  static Request read(int descriptor);

 private:
  std::vector<std::pair<std::string, std::string>> values_;
};

// From the far end, on a line of its own among whatever the login prints.
struct Ready {
  std::uint16_t port = 0;  // 0: none of the ports is to be had
  std::string address;     // at which ssh reached the far end, if it knows

  std::string to_line() const;
  static std::optional<Ready> parse(std::string_view line);
};

// From the near end: UDP has failed, and the data follows through ssh.
constexpr std::uint8_t kUseSsh = 'S';
// From the near end, on the stream that carries the data.
constexpr std::uint8_t kUseStream = 'U';

struct PortRange {
  std::uint16_t low = 0;
  std::uint16_t high = 0;

  std::string to_string() const;
  // LOW-HIGH or PORT. Throws std::invalid_argument.
  static PortRange parse(const std::string& text);
};

constexpr PortRange kUsualPorts{7401, 7499};

}  // namespace haul::tools
