#include "haul/error.hpp"

#include <string>

namespace haul {
namespace {

class Category final : public std::error_category {
 public:
  const char* name() const noexcept override { return "haul"; }

  std::string message(int value) const override {
    switch (static_cast<Error>(value)) {
      case Error::kNoAnswer: return "no answer";
      case Error::kWrongKey: return "the listener does not accept this key";
      case Error::kWrongVersion: return "the listener speaks another version of the protocol";
      case Error::kWrongApplication: return "the listener serves another application";
      case Error::kNoCommonCipher: return "the two ends have no cipher in common";
      case Error::kBusy: return "the listener is too busy";
      case Error::kTimedOut: return "the peer stopped answering";
      case Error::kClosed: return "the connection is closed";
      case Error::kClosedByPeer: return "the peer closed the connection";
      case Error::kAbortedByPeer: return "the peer aborted the connection";
      case Error::kProtocolViolation: return "protocol violation";
      case Error::kStreamReset: return "the peer reset the stream";
      case Error::kStreamStopped: return "the peer stopped reading the stream";
      case Error::kStreamClosed: return "the stream is closed";
    }
    return "unknown error";
  }
};

}  // namespace

const std::error_category& error_category() {
  static const Category category;
  return category;
}

}  // namespace haul
