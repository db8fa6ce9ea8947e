// What a transfer of files is told, and what it tells. transfer.hpp has the operations.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <system_error>
#include <vector>

namespace haul {

// The Options::application of "haul send" and "haul recv", which use the first stream that the sender opens.
inline constexpr const char* kTransferApplication = "haul-transfer";

// The numbers never change.
enum class TransferError {
  kIncomplete = 1,  // some files failed, each with a TransferProblem; the rest are stored
  kRefused = 2,     // the receiver cannot take this transfer; a TransferProblem says why
  kBadMessage = 3,  // the peer broke the transfer protocol
  kCutShort = 4,    // the peer ended the stream before the transfer
};

const std::error_category& transfer_category();
inline std::error_code make_error_code(TransferError error) {
  return {static_cast<int>(error), transfer_category()};
}

// Symbolic links count as files; folders do not.
struct TransferProgress {
  // The listing grows while data flows, until listed_all.
  std::uint64_t files_listed = 0;
  std::uint64_t bytes_listed = 0;
  bool listed_all = false;

  // The part of the listing that has been dealt with, in whatever way.
  std::uint64_t files_done = 0;
  std::uint64_t bytes_done = 0;

  std::uint64_t bytes_moved = 0;    // content that had to cross; in the end, what the receiver took of it
  std::uint64_t bytes_checked = 0;  // read at this end to compare it with the other's

  // A sender learns these two at the end.
  std::uint64_t files_stored = 0;
  std::uint64_t files_skipped = 0;  // were there already
  std::uint64_t failures = 0;

  std::string current;  // the file in hand, as raw bytes
};

// The text is raw bytes, and may be the peer's: escape it before showing it.
struct TransferProblem {
  std::string path;  // empty where the whole transfer is concerned
  std::string cause;
  bool is_failure = true;  // otherwise a warning, as for a device that was left out
  bool at_peer = false;
};

struct TransferCallbacks {
  std::function<void(const TransferProgress&)> on_progress;  // ten times a second, and at the end
  std::function<void(const TransferProblem&)> on_problem;
};

struct SendOptions : TransferCallbacks {
  // Shell patterns. One without a slash matches a name at any depth, one with a slash the end of a path, and
  // one that starts with a slash the whole path. A slash at the end matches only folders.
  std::vector<std::string> exclude;
  bool checksum = false;  // compare by content where size and time match
  bool dry_run = false;   // change nothing at the receiver
};

// What becomes of a file whose name is taken by one that differs.
enum class Existing { kReplace, kSkip, kRefuse };

struct ReceiveOptions : TransferCallbacks {
  Existing existing = Existing::kReplace;
};

}  // namespace haul

template <>
struct std::is_error_code_enum<haul::TransferError> : std::true_type {};
