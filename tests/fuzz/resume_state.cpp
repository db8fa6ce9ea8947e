// All that a transfer stores for the next is its partial file. The input damages that file and changes the
// source; whatever it does, the next transfer must end with a copy that equals the source.
#include <fcntl.h>
#include <unistd.h>

#include <sstream>

#include "transfer/descriptor_channel.hpp"
#include "transfer/names.hpp"
#include "transfer/worker.hpp"
#include "transfer_sandbox.hpp"
#include "wire/codec.hpp"

namespace haul::transfer {
namespace {

namespace fs = std::filesystem;

// A few blocks.
constexpr std::size_t kLargest = 600_KiB;
constexpr int kMostEdits = 16;

std::string content_of(const fs::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

// Mostly within a byte of where a page, and so also a block, ends.
std::uint64_t offset_from(wire::Reader& reader) {
  const std::uint64_t page = reader.fixed<std::uint8_t>() * 4_KiB;
  const std::uint64_t nudge = reader.fixed<std::uint8_t>();
  return (page + (nudge < 192 ? nudge % 3 : nudge * 16) + kLargest - 1) % kLargest;
}

void edit(const fs::path& source, const fs::path& partial, wire::Reader& reader) {
  const auto choice = reader.fixed<std::uint8_t>();
  const Descriptor file(::open((choice % 2 == 0 ? partial : source).c_str(), O_WRONLY));
  const std::uint64_t offset = offset_from(reader);
  switch (choice / 2 % 3) {
    case 0: write_at(file.get(), offset, reader.bytes(1)); break;
    case 1: ensure(::ftruncate(file.get(), offset) == 0, "the file can be resized"); break;
    default: ::fallocate(file.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, offset_from(reader));
  }
}

void resume(wire::Reader reader) {
  static const std::string kContent = [] {
    std::string content(kLargest, '\0');
    for (std::size_t i = 0; i < kLargest; ++i) content[i] = static_cast<char>(i % 251);
    return content;
  }();
  const Sandbox sandbox;
  const fs::path source = sandbox.in / "a";
  const fs::path partial = sandbox.out / partial_name("a");
  const bool checksum = reader.fixed<std::uint8_t>() % 2 == 1;
  Sandbox::write(source, kContent.substr(0, offset_from(reader)));
  Sandbox::write(partial, kContent.substr(0, offset_from(reader)));
  for (int count = 0; count < kMostEdits && !reader.empty(); ++count) edit(source, partial, reader);

  auto [near, far] = make_channel_pair();
  Worker sender(std::move(near));
  Worker receiver(std::move(far));
  sender.start(sending({.paths = {source}, .checksum = checksum}), [] {});
  receiver.start(receiving({.path = sandbox.out}), [] {});
  ensure(!receiver.join() && !sender.join(), "the transfer ends well");
  ensure(sender.ledger().progress().files_stored == 1, "the file is stored");
  ensure(content_of(sandbox.out / "a") == content_of(source), "the copy equals the source");
  ensure(!fs::exists(partial), "no partial file is left");
}

}  // namespace
}  // namespace haul::transfer

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  haul::transfer::resume(haul::wire::Reader({data, size}));
  return 0;
}
