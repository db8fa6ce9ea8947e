#include "transfer/messages.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <type_traits>
#include <utility>

#include "base/text.hpp"
#include "transfer/errors.hpp"
#include "wire/codec.hpp"

namespace haul::transfer {
namespace {

constexpr unsigned kLengthBits = 24;
constexpr std::uint64_t kMinBlockSize = 256_KiB;
constexpr std::uint64_t kMaxBlocks = 65536;
// Leaves room for a path that is itself the problem, being too long.
constexpr std::size_t kMaxText = 2 * kMaxPath;

// The one description of each message's layout, for both the Encoder and the Decoder.
template <typename Coder, typename Body>
void lay_out(Coder& code, Body& m) {
  using Type = std::remove_const_t<Body>;
  if constexpr (std::is_same_v<Type, Begin>) {
    code(m.version);
    if (m.version == kVersion) code(m.sources, m.checksum, m.dry_run);
  } else if constexpr (std::is_same_v<Type, Entry>) {
    code(m.kind, m.depth, m.name, m.mode, m.modified, m.size);
    if (m.kind == Kind::kLink) code(m.target);
  } else if constexpr (std::is_same_v<Type, Data> || std::is_same_v<Type, Digests>) {
    code(m.bytes);
  } else if constexpr (std::is_same_v<Type, Hole> || std::is_same_v<Type, Keep>) {
    code(m.length);
  } else if constexpr (std::is_same_v<Type, End>) {
    code(m.digest, m.modified);
  } else if constexpr (std::is_same_v<Type, Problem>) {
    code(m.is_failure, m.entry, m.path, m.cause);
  } else if constexpr (std::is_same_v<Type, Answer>) {
    code(m.verdict);
    if (m.verdict == Verdict::kCompare) code(m.digest);
    if (m.verdict == Verdict::kResume) code(m.length);
  } else if constexpr (std::is_same_v<Type, Report>) {
    code(m.stored, m.skipped, m.failures, m.bytes);
  } else if constexpr (std::is_same_v<Type, Refusal>) {
    code(m.cause);
  } else if constexpr (std::is_same_v<Type, Gauges>) {
    code(m.text);
  }
}

template <typename T>
concept Number = std::is_unsigned_v<T> || std::is_enum_v<T>;

struct Encoder {
  void operator()(const auto&... fields) { (put(fields), ...); }

  void put(Number auto number) { writer.varint(static_cast<std::uint64_t>(number)); }
  void put(const Digest& digest) { writer.bytes(digest); }
  void put(Timestamp time) {
    writer.fixed(static_cast<std::uint64_t>(time.seconds));
    writer.fixed(time.nanoseconds);
  }
  void put(const std::string& text) {
    const std::size_t size = std::min(text.size(), kMaxText);
    writer.varint(size);
    writer.bytes(bytes_of(text).first(size));
  }
  void put(Bytes rest) {
    const MutableBytes place = writer.reserve(rest.size());
    if (place.data() != rest.data()) std::ranges::copy(rest, place.begin());
  }

  wire::Writer writer;
};

struct Decoder {
  void operator()(auto&... fields) { (get(fields), ...); }

  template <Number T>
  void get(T& number) {
    if constexpr (std::is_enum_v<T>) {
      number = static_cast<T>(up_to(static_cast<std::uint64_t>(T::kLast)));
    } else {
      number = static_cast<T>(up_to(std::numeric_limits<T>::max()));
    }
  }
  void get(Digest& digest) { std::ranges::copy(reader.bytes(digest.size()), digest.begin()); }
  void get(Timestamp& time) {
    time.seconds = static_cast<std::int64_t>(reader.fixed<std::uint64_t>());
    time.nanoseconds = reader.fixed<std::uint32_t>();
    if (time.nanoseconds >= std::nano::den) reader.fail();
  }
  void get(std::string& text) {
    const Bytes bytes = reader.bytes(up_to(kMaxText));
    text.assign(bytes.begin(), bytes.end());
  }
  void get(Bytes& rest) { rest = reader.rest(); }

  std::uint64_t up_to(std::uint64_t limit) {
    const std::uint64_t value = reader.varint();
    if (value <= limit) return value;
    reader.fail();
    return 0;
  }

  wire::Reader reader;
};

template <std::size_t... Index>
Message blank_message(std::size_t index, std::index_sequence<Index...> /*all*/) {
  Message message;
  ((index == Index ? void(message.emplace<Index>()) : void()), ...);
  return message;
}

void check(const Entry& entry) {
  const std::string& name = entry.name;
  const bool is_plain_name = !name.empty() && name != "." && name != ".." &&
                             name.find_first_of(std::string_view("/\0", 2)) == std::string::npos;
  require(name.size() <= kMaxName, "a name of more than 255 bytes");
  if (!is_plain_name) require(false, "the unsafe name \"" + name + "\"");
  require(entry.depth <= kMaxDepth, "a tree more than 512 folders deep");
  require(entry.size <= kMaxFileSize && (entry.kind == Kind::kFile || entry.size == 0), "an impossible size");
  if (entry.kind != Kind::kLink) return;
  const std::string& target = entry.target;
  require(!target.empty() && target.size() <= kMaxLinkTarget && target.find('\0') == std::string::npos,
          "a link with an impossible target");
}

}  // namespace

std::size_t message_size(Bytes header) {
  const auto word = wire::Reader(header).fixed<std::uint32_t>();
  const std::size_t type = word >> kLengthBits;
  const std::size_t length = word & ((1U << kLengthBits) - 1);
  require(type >= 1 && type <= std::variant_size_v<Message>, "a message of unknown type");
  require(length <= kMaxBody, "a message of more than 256 KiB");
  return kHeaderSize + length;
}

Message decode(Bytes bytes) {
  require(message_size(bytes) == bytes.size(), "a message of the wrong length");
  Message message = blank_message(bytes[0] - 1U, std::make_index_sequence<std::variant_size_v<Message>>());
  Decoder decoder{wire::Reader(bytes.subspan(kHeaderSize))};
  std::visit([&](auto& body) { lay_out(decoder, body); }, message);

  // Only the version is common to the Begin of all versions.
  if (const auto* begin = std::get_if<Begin>(&message); begin && begin->version != kVersion) return message;
  require(decoder.reader.ok() && decoder.reader.empty(), "a malformed message");
  if (const auto* entry = std::get_if<Entry>(&message)) check(*entry);
  if (const auto* digests = std::get_if<Digests>(&message)) {
    require(digests->bytes.size() % sizeof(Digest) == 0, "part of a digest");
  }
  return message;
}

std::size_t encode(const Message& message, MutableBytes buffer) {
  Encoder encoder{wire::Writer(buffer.subspan(kHeaderSize))};
  std::visit([&](const auto& body) { lay_out(encoder, body); }, message);
  const std::size_t length = encoder.writer.size();
  wire::Writer(buffer).fixed(static_cast<std::uint32_t>((message.index() + 1) << kLengthBits | length));
  return kHeaderSize + length;
}

std::uint64_t block_size(std::uint64_t length) {
  return std::max(kMinBlockSize, std::bit_ceil((length + kMaxBlocks - 1) / kMaxBlocks));
}

std::uint64_t block_count(std::uint64_t length) {
  return (length + block_size(length) - 1) / block_size(length);
}

}  // namespace haul::transfer
