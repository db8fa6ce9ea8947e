// A file on its way in. It lies beside its final name, under partial_name(), and holds nothing but the file's
// bytes at their own offsets. None of them is trusted when a transfer resumes, so a crash cannot make it lie.
//
// Locks on it settle who writes, between threads and processes alike. Byte 0 is locked by the writer. A
// writer whose sender has fallen silent lets go of that, so that the same command, run again, need not wait
// for the old connection to time out. One more byte, whose offset stands for the source's size and time,
// stays locked throughout and keeps off the senders of other files with that name.
#pragma once

#include "transfer/folder.hpp"
#include "transfer/sink.hpp"
#include "transfer/write_back.hpp"

namespace haul::transfer {

// Whether it is a file of the entry's size and time.
bool looks_like(const Status& status, const Entry& entry);

class Partial final : public Sink {
 public:
  // Opens or makes the entry's partial file. Null where another transfer is using it, or once `is_wanted`
  // fails.
  static std::unique_ptr<Partial> claim(const Folder::Handle& folder, const Entry& entry,
                                        const std::function<bool()>& is_wanted);
  // An empty one under a name that no other transfer will use, or resume from.
  static std::unique_ptr<Partial> make_private(const Folder::Handle& folder);

  Partial(Folder::Handle folder, std::string name, Descriptor file, std::uint64_t size,
          std::uint64_t final_size, bool is_private);
  // Leaves what has arrived for the next transfer.
  ~Partial() override;

  int file() const { return file_.get(); }
  WriteBack& write_back() { return write_back_; }
  std::uint64_t size() const { return size_; }

  void write(std::uint64_t offset, Bytes bytes) override;
  void write_hole(std::uint64_t offset, std::uint64_t length) override;
  // Lets another transfer of the same source take over, until the next call that changes the file.
  void park() noexcept;
  // Gives it its final size, mode and time.
  void seal(std::uint64_t size, std::uint32_t mode, Timestamp time);
  // Gives it its final name.
  void publish(const std::string& name, bool may_replace);
  void discard() noexcept;

 private:
  void unpark();

  Folder::Handle folder_;
  std::string name_;
  Descriptor file_;
  WriteBack write_back_;
  std::uint64_t size_;
  bool is_private_;
  bool has_name_ = true;
  std::optional<Status> parked_;
  std::uint32_t mode_ = 0;
};

}  // namespace haul::transfer
