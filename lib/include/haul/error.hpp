#pragma once

#include <system_error>

namespace haul {

// The numbers never change.
enum class Error {
  kNoAnswer = 1,            // to the handshake, within Options::connect_timeout
  kWrongKey = 2,            // the listener could not read the handshake, or does not admit this client
  kWrongVersion = 3,        // of the wire protocol
  kWrongApplication = 4,    // Options::application differs
  kNoCommonCipher = 5,      // each end insists on another
  kBusy = 6,                // the listener is at one of its limits
  kTimedOut = 7,            // the peer fell silent for Options::idle_timeout
  kClosed = 8,              // this end closed the connection
  kClosedByPeer = 9,        // in good order
  kAbortedByPeer = 10,      // with a reason
  kProtocolViolation = 11,  // either end found that the other broke the protocol
  kStreamReset = 12,        // the peer abandoned what it was writing
  kStreamStopped = 13,      // the peer reads no more
  kStreamClosed = 14,       // this end already ended that direction of the stream
};

const std::error_category& error_category();
inline std::error_code make_error_code(Error error) { return {static_cast<int>(error), error_category()}; }

}  // namespace haul

template <>
struct std::is_error_code_enum<haul::Error> : std::true_type {};
