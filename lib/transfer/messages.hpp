// The transfer protocol's messages to and from bytes, without I/O. docs/transfer-protocol.md specifies them.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <variant>

#include "base/units.hpp"

namespace haul::transfer {

constexpr std::uint64_t kVersion = 1;

constexpr std::size_t kHeaderSize = 4;
constexpr std::size_t kMaxBody = 256_KiB;
constexpr std::size_t kMaxName = 255;
constexpr std::size_t kMaxPath = 16_KiB;
constexpr std::size_t kMaxLinkTarget = 4095;
constexpr std::uint64_t kMaxDepth = 512;
constexpr std::uint64_t kMaxFileSize = std::uint64_t{1} << 60;
// How far the listing may run ahead of the content.
constexpr std::size_t kMaxOpenEntries = 65536;

using Digest = std::array<std::uint8_t, 16>;

struct Timestamp {
  std::int64_t seconds = 0;
  std::uint32_t nanoseconds = 0;
  friend bool operator==(Timestamp, Timestamp) = default;
};

// What the user named, which decides the meaning of a destination that is not yet a folder.
enum class Sources : std::uint8_t { kOne, kSeveral, kContents, kLast = kContents };
enum class Kind : std::uint8_t { kFile, kFolder, kLink, kPipe, kLast = kPipe };
enum class Verdict : std::uint8_t {
  kSend,
  kOmit,     // it is there already, or cannot be stored
  kCompare,  // a file of that size and time is there, with this digest
  kResume,   // the first `length` bytes may be there; their Digests follow
  kLast = kResume
};

// From the sender.

struct Begin {
  std::uint64_t version = kVersion;
  Sources sources = Sources::kOne;
  bool checksum = false;
  bool dry_run = false;
};

// Lies in the latest folder whose depth is one less.
struct Entry {
  Kind kind = Kind::kFile;
  std::uint64_t depth = 0;
  std::string name;
  std::uint32_t mode = 0;
  Timestamp modified;
  std::uint64_t size = 0;
  std::string target;  // of a link
};

// An open entry has no more use for it, and tens of thousands may be open. Assigning would keep the memory.
inline void drop_target(Entry& entry) { std::string().swap(entry.target); }

// These three continue the content of the oldest open entry, and End or Pass closes it.
struct Data {
  Bytes bytes;
};
struct Hole {
  std::uint64_t length = 0;
};
struct Keep {
  std::uint64_t length = 0;
};
struct End {
  Digest digest{};
  Timestamp modified;
};
struct Pass {};

// The size of the whole transfer is now known.
struct Listed {};
struct Done {};

// From either end.

struct Problem {
  bool is_failure = true;
  std::uint64_t entry = 0;  // counted from 1; 0 where no content needs to be stopped
  std::string path;
  std::string cause;
};

// How the connection fares at this end, for people. Nothing depends on it.
struct Gauges {
  std::string text;
};

// From the receiver.

// One for each Entry, in order.
struct Answer {
  Verdict verdict = Verdict::kSend;
  std::uint64_t length = 0;
  Digest digest{};
};
struct Digests {
  Bytes bytes;
};
struct Report {
  std::uint64_t stored = 0;
  std::uint64_t skipped = 0;
  std::uint64_t failures = 0;
  std::uint64_t bytes = 0;
};
struct Refusal {
  std::string cause;
};

// A message's type on the wire is its place here, counted from 1.
using Message = std::variant<Begin, Entry, Data, Hole, Keep, End, Pass, Listed, Done, Problem, Answer,
                             Digests, Report, Refusal, Gauges>;

// The size, header included, of the message that starts with these kHeaderSize bytes. Throws Broken.
std::size_t message_size(Bytes header);
// Takes one whole message. Data and Digests point into it. Throws Broken.
Message decode(Bytes message);
// `buffer` must have room for kHeaderSize + kMaxBody bytes. Returns how many were used. The bytes of a Data
// are not copied if they already lie where they belong.
std::size_t encode(const Message& message, MutableBytes buffer);

// A partial file of `length` bytes is compared in blocks of this size, so that their number is bounded.
std::uint64_t block_size(std::uint64_t length);
std::uint64_t block_count(std::uint64_t length);

}  // namespace haul::transfer
