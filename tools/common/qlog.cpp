#include "tools/common/qlog.hpp"

#include <fmt/core.h>

#include <cerrno>

#include "base/units.hpp"
#include "tools/common/text_file.hpp"

namespace haul::tools {
namespace {

constexpr char kRecordSeparator = '\x1e';

std::string event_of(const PacketTrace& trace) {
  const auto packet = [&trace](std::string_view name) {
    return fmt::format(
        R"("name":"{}","data":{{"header":{{"packet_type":"1RTT","packet_number":{}}},"raw":{{"length":{}}}}})",
        name, trace.packet, trace.size);
  };
  switch (trace.kind) {
    case PacketTrace::Kind::kSent: return packet("transport:packet_sent");
    case PacketTrace::Kind::kReceived: return packet("transport:packet_received");
    case PacketTrace::Kind::kLost: return packet("recovery:packet_lost");
    case PacketTrace::Kind::kAcked: break;
  }
  return fmt::format(R"("name":"transport:packets_acked","data":{{"packet_numbers":[{}]}})", trace.packet);
}

}  // namespace

QlogFile::QlogFile(std::string path)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "wbe")), start_(Time::clock::now()) {
  if (file_ == nullptr) throw write_failure(path_, errno);
  const std::string header = fmt::format(
      R"({}{{"qlog_version":"0.3","qlog_format":"JSON-SEQ","title":"haul","trace":{{"vantage_point":{{"type":"client"}},)"
      R"("common_fields":{{"protocol_type":["HAUL"],"time_format":"relative","reference_time":{:.3f}}}}}}})"
      "\n",
      kRecordSeparator, milliseconds(std::chrono::system_clock::now().time_since_epoch()));
  std::fputs(header.c_str(), file_);
}

QlogFile::~QlogFile() { std::fclose(file_); }

std::function<void(const PacketTrace&)> QlogFile::tracer(std::size_t connection) {
  return [this, connection](const PacketTrace& trace) {
    const std::string record = fmt::format("{}{{\"time\":{:.3f},\"group_id\":\"{}\",{}}}\n", kRecordSeparator,
                                           milliseconds(trace.time - start_), connection, event_of(trace));
    std::fputs(record.c_str(), file_);
  };
}

void QlogFile::flush() {
  errno = EIO;
  if (std::fflush(file_) != 0 || std::ferror(file_) != 0) throw write_failure(path_, errno);
}

}  // namespace haul::tools
