#include <gtest/gtest.h>

#include "wire/frames.hpp"
#include "wire/handshake.hpp"

namespace haul::wire {
namespace {

using Buffer = std::vector<std::uint8_t>;

template <typename Write>
Buffer written(Write write) {
  Buffer buffer(2000);
  Writer out(buffer);
  write(out);
  buffer.resize(out.size());
  return buffer;
}

bool is_frame(Bytes bytes) {
  std::vector<Range> ranges;
  Reader in(bytes);
  read_frame(in, ranges);
  return in.ok();
}

TEST(Varint, SurvivesAtEachEdgeOfItsSizes) {
  for (int bits = 0; bits <= 62; ++bits) {
    const std::uint64_t value = (std::uint64_t{1} << bits) - 1;
    const Buffer bytes = written([&](Writer& out) { out.varint(value); });
    EXPECT_EQ(bytes.size(), varint_size(value));
    EXPECT_EQ(Reader(bytes).varint(), value);
  }
}

TEST(Varint, IsRefusedWhenCutShortOrTooLarge) {
  for (const Buffer& bytes :
       {Buffer{}, Buffer{0x80}, Buffer(10, 0xff), written([](Writer& out) { out.varint(kMaxVarint + 1); })}) {
    Reader in(bytes);
    in.varint();
    EXPECT_FALSE(in.ok());
  }
}

TEST(PacketNumber, ExpandsAcross2To32InBothDirections) {
  constexpr std::uint64_t kWrap = std::uint64_t{1} << 32;
  EXPECT_EQ(expand_packet_number(5, kWrap - 3), kWrap + 5);
  EXPECT_EQ(expand_packet_number(0xffff'fffe, kWrap + 3), kWrap - 2);
  EXPECT_EQ(expand_packet_number(0xffff'fffe, 3), kWrap - 2);
  EXPECT_EQ(expand_packet_number(7, 9 * kWrap + 6), 9 * kWrap + 7);
}

TEST(Ack, KeepsItsRangesAndIsRefusedWhenCutShort) {
  const std::vector<Range> sent{{0, 1}, {2, 300}, {std::uint64_t{1} << 33, std::uint64_t{1} << 40}};
  const Buffer bytes = written([&](Writer& out) {
    write_frame(out, Ack{.ranges = sent, .delay = 70us, .received_at = 100h, .ecn = {5, 3}});
  });
  std::vector<Range> ranges;
  Reader in(bytes);
  const Ack ack = std::get<Ack>(read_frame(in, ranges));
  EXPECT_TRUE(std::ranges::equal(ack.ranges, sent));
  EXPECT_EQ(ack.delay, 70us);
  EXPECT_EQ(ack.received_at, 100h);
  EXPECT_EQ(ack.ecn, (EcnCounts{5, 3}));
  for (std::size_t size = 1; size < bytes.size(); ++size) EXPECT_FALSE(is_frame(Bytes(bytes).first(size)));
}

TEST(Frame, OfAnUnknownTypeIsRefused) { EXPECT_FALSE(is_frame(Buffer{0x7f, 0, 0, 0})); }

TEST(Feedback, IsStampedWithoutTouchingTheRestOfThePacket) {
  const Buffer blank = written([](Writer& out) {
    write_header(out, {.has_feedback = true, .connection = 7, .number = 9});
    out.bytes(Buffer(20, 0xaa));
  });
  Buffer stamped = blank;
  stamp_feedback(stamped, {.router = 3, .interval = 4, .interval_length = 50ms, .loss = -0.25});
  EXPECT_EQ(read_feedback(blank)->router, 0U);
  EXPECT_EQ(read_feedback(stamped)->router, 3U);
  EXPECT_NEAR(read_feedback(stamped)->loss, -0.25, 1e-4);
  std::copy_n(blank.begin() + kHeaderSize, kFeedbackSize, stamped.begin() + kHeaderSize);
  EXPECT_EQ(stamped, blank);
}

TEST(Parameters, SurviveWithPaddingBehindThem) {
  const Parameters sent{
      .connection = 1, .ciphers = 3, .max_packet_size = 9000, .stream_limit = 100, .application = "x"};
  Buffer bytes = written([&](Writer& out) { write_parameters(out, sent); });
  bytes.resize(500);
  EXPECT_EQ(read_parameters(bytes), sent);
  EXPECT_FALSE(read_parameters({}));
}

TEST(Parameters, NeedAConnectionIdThatFitsTheHeader) {
  const auto with_id = [](Buffer id) {
    for (const std::uint8_t byte : Buffer{2, 1, 1, 3, 2, 0xdc, 0x0b}) id.push_back(byte);
    return read_parameters(id).has_value();
  };
  EXPECT_TRUE(with_id({1, 5, 0xff, 0xff, 0xff, 0xff, 0x0f}));
  EXPECT_FALSE(with_id({1, 5, 0x80, 0x80, 0x80, 0x80, 0x10}));
  EXPECT_FALSE(with_id({}));
}

}  // namespace
}  // namespace haul::wire
