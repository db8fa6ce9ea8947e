#include "tools/report/markup.hpp"

#include "tools/common/text.hpp"

namespace haul::tools::report {

std::string markup_escaped(std::string_view text) {
  std::string result;
  for (const char each : escaped(text)) {
    switch (each) {
      case '&': result += "&amp;"; break;
      case '<': result += "&lt;"; break;
      case '>': result += "&gt;"; break;
      case '"': result += "&quot;"; break;
      case '\'': result += "&#39;"; break;
      default: result += each;
    }
  }
  return result;
}

}  // namespace haul::tools::report
