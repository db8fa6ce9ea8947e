#include "tools/common/text_file.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <optional>

#include "base/quantity.hpp"
#include "base/text.hpp"

namespace haul::tools {
namespace {

using namespace std::string_view_literals;

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using File = std::unique_ptr<std::FILE, CloseFile>;

// Without a mark, UTF-16 shows in the zero half of its first character.
const char* wide_encoding_of(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32";
  if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) return "UTF-16";
  if (bytes.size() < 2 || (bytes[0] == 0) == (bytes[1] == 0)) return nullptr;
  return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
}

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = ::iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(bytes.size() * 2, '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  ::iconv(converter, &in, &in_left, &out, &out_left);
  ::iconv_close(converter);
  if (in_left > 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

std::string with_plain_line_ends(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i).starts_with("\r\n")) continue;
    result += text[i] == '\r' ? '\n' : text[i];
  }
  return result;
}

}  // namespace

std::string read_text_file(const std::string& path, std::string_view what, std::size_t size_limit) {
  const auto failure = [&](std::string_view cause) {
    return Failure(fmt::format("cannot read the {} \"{}\": {}", what, path, cause));
  };
  const File file(std::fopen(path.c_str(), "rbe"));
  if (!file) throw failure(std::strerror(errno));
  std::string text;
  std::array<char, 16384> block{};
  while (const std::size_t size = std::fread(block.data(), 1, block.size(), file.get())) {
    text.append(block.data(), size);
    if (text.size() > size_limit) throw failure("it is larger than " + format_size(size_limit));
  }
  if (std::ferror(file.get()) != 0) throw failure(std::strerror(errno));

  if (const char* encoding = wide_encoding_of(text)) {
    std::optional<std::string> converted = to_utf8(std::move(text), encoding);
    if (!converted) throw failure("it is not text");
    text = std::move(*converted);
  }
  while (text.starts_with(kByteOrderMark)) text.erase(0, kByteOrderMark.size());
  return with_plain_line_ends(text);
}

std::vector<std::string_view> lines_of(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find('\n')));
    text.remove_prefix(std::min(text.size(), lines.back().size() + 1));
  }
  return lines;
}

Failure write_failure(const std::string& path, int error) {
  return Failure(fmt::format("cannot write \"{}\": {}", path, std::strerror(error)));
}

void write_file(const std::string& path, std::string_view content) {
  const File file(std::fopen(path.c_str(), "wbe"));
  if (!file || std::fwrite(content.data(), 1, content.size(), file.get()) != content.size() ||
      std::fflush(file.get()) != 0) {
    throw write_failure(path, errno);
  }
}

void check_writable(const std::string& path) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) throw write_failure(path, EISDIR);
  if (::access(path.c_str(), W_OK) == 0) return;
  const std::filesystem::path folder = std::filesystem::absolute(path, ignored).parent_path();
  if (errno != ENOENT || ::access(folder.c_str(), W_OK) != 0) throw write_failure(path, errno);
}

}  // namespace haul::tools
