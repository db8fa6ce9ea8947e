// The messages and the names that both ends must agree on.
#include "tests/transfer/fixture.hpp"
#include "transfer/digest.hpp"
#include "transfer/names.hpp"

namespace haul::transfer {
namespace {

std::vector<std::uint8_t> encoded(const Message& message) {
  std::vector<std::uint8_t> bytes(kHeaderSize + kMaxBody);
  bytes.resize(encode(message, bytes));
  return bytes;
}

std::string hex(Bytes bytes) {
  std::ostringstream text;
  for (const int byte : bytes) text << std::hex << byte / 16 << byte % 16;
  return text.str();
}

const Digest kDigest = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

// Version 1, for good.
const std::vector<std::pair<Message, std::string>> kSamples = {
    {Begin{.sources = Sources::kSeveral, .checksum = true}, "0100000401010100"},
    {file("a", 300, 1),
     "020000140001"
     "0161"
     "a403"
     "00000000000003e800000001"
     "ac02"},
    {Entry{.kind = Kind::kLink, .name = "l", .modified = {-1, 0}, .target = "t"},
     "020000140200"
     "016c"
     "00"
     "ffffffffffffffff00000000"
     "00"
     "0174"},
    {Data{bytes_of("hi")}, "030000026869"},
    {Hole{128}, "040000028001"},
    {Keep{5}, "0500000105"},
    {End{kDigest, {1, 2}}, "0600001c000102030405060708090a0b0c0d0e0f000000000000000100000002"},
    {Pass{}, "07000000"},
    {Listed{}, "08000000"},
    {Done{}, "09000000"},
    {Problem{true, 7, "p", "c"}, "0a000006010701700163"},
    {Answer{Verdict::kOmit}, "0b00000101"},
    {Answer{.verdict = Verdict::kCompare, .digest = kDigest}, "0b00001102000102030405060708090a0b0c0d0e0f"},
    {Answer{Verdict::kResume, 9}, "0b0000020309"},
    {Digests{kDigest}, "0c000010000102030405060708090a0b0c0d0e0f"},
    {Report{1, 2, 3, 4}, "0d00000401020304"},
    {Refusal{"no"}, "0e000003026e6f"},
    {Gauges{"a=1"}, "0f00000403613d31"},
};

TEST(Messages, KeepTheirBytes) {
  for (const auto& [message, expected] : kSamples) {
    const std::vector<std::uint8_t> bytes = encoded(message);
    EXPECT_EQ(hex(bytes), expected);
    EXPECT_EQ(hex(encoded(decode(bytes))), expected);
  }
  EXPECT_EQ(hex(digest_of(Bytes())), "99aa06d3014798d86001c324468d497f");
}

TEST(Messages, AreRejectedWhenCutOrPadded) {
  for (const auto& [message, expected] : kSamples) {
    if (std::holds_alternative<Data>(message) || std::holds_alternative<Begin>(message)) continue;
    for (const int change : {-1, 1}) {
      std::vector<std::uint8_t> bytes = encoded(message);
      bytes.resize(bytes.size() + change);
      if (bytes.size() >= kHeaderSize) bytes[3] += change;
      EXPECT_THROW(decode(bytes), Broken) << expected;
    }
  }
  EXPECT_THROW(message_size(std::array<std::uint8_t, 4>{3, 4, 0, 1}), Broken);
  EXPECT_THROW(message_size(std::array<std::uint8_t, 4>{0, 0, 0, 0}), Broken);
  EXPECT_THROW(message_size(std::array<std::uint8_t, 4>{16, 0, 0, 0}), Broken);
}

TEST(Messages, BlocksAreBoundedInNumber) {
  EXPECT_EQ(block_size(16_GiB), 256_KiB);
  EXPECT_EQ(block_size(16_GiB + 1), 512_KiB);
  EXPECT_EQ(block_count(256_KiB + 1), 2U);
  EXPECT_EQ(block_count(kMaxFileSize), 65536U);
}

// Version 1, for good.
TEST(Names, OfPartialFilesStayTheSame) {
  EXPECT_EQ(partial_name("a.iso"), ".a.iso.haul1-part");
  EXPECT_EQ(partial_name(std::string(255, 'n')), "." + hex(digest_of(std::string(255, 'n'))) + ".haul1-part");
}

TEST(Names, AreExcludedAsInRsync) {
  const std::vector<std::tuple<std::string, std::string, bool, bool>> cases = {
      {"*.o", "src/a/b.o", false, true},
      {"*.o", "src/b.o2", false, false},
      {"build/", "x/build", true, true},
      {"build/", "x/build", false, false},
      {"a/b", "top/a/b", false, true},
      {"a/b", "top/xa/b", false, false},
      {"/top/a", "top/a", false, true},
      {"/a", "top/a", false, false},
      {"/top/*", "top/a/b", false, false},
      {".*", "top/.git", true, true},
      {"", "top", true, false}};
  for (const auto& [pattern, path, is_folder, excluded] : cases) {
    EXPECT_EQ(is_excluded({pattern}, path, is_folder), excluded) << pattern << " against " << path;
  }
}

}  // namespace
}  // namespace haul::transfer
