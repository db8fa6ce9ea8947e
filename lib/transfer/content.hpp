#pragma once

#include "transfer/digest.hpp"
#include "transfer/mailbox.hpp"
#include "transfer/walker.hpp"

namespace haul::transfer {

// Turns one file at a time into Data, Hole and Keep messages and its End. The calls throw FileError.
class ContentWriter {
 public:
  ContentWriter(Outbox& outbox, Ledger& ledger) : outbox_(outbox), ledger_(ledger), checker_(ledger) {}

  // Asks the disk for the start of a file whose turn comes soon. It never fails.
  void read_ahead(const Source& source);

  void open(const Source& source);
  std::uint64_t offset() const { return offset_; }
  std::uint64_t size() const { return status_.st_size; }

  // Sends one message, which reaches `limit` at most.
  void send_piece(std::uint64_t limit);
  // Tells the receiver that it has the bytes up to `limit`.
  void keep(std::uint64_t limit);
  // Whether the file has a range with this digest.
  bool has(std::uint64_t start, std::uint64_t end, const Digest& digest);
  void end();

  // Sends all that a pipe yields, as it comes, and its End. Returns false, early, once `is_wanted` does.
  bool send_pipe(int pipe, const std::function<bool()>& is_wanted);

 private:
  void send_data(Bytes bytes);
  void advance(std::uint64_t length, std::uint64_t moved);

  Outbox& outbox_;
  Ledger& ledger_;
  Checker checker_;
  Hasher hasher_;
  // These two are kept open for a file's neighbours.
  Folder::Handle folder_;
  Folder::Handle folder_ahead_;
  Descriptor file_;
  Status status_{};
  std::uint64_t offset_ = 0;
  std::uint64_t data_end_ = 0;  // no hole starts before it
};

}  // namespace haul::transfer
