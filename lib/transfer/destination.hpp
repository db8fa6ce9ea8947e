#pragma once

#include "transfer/file.hpp"
#include "transfer/folder.hpp"
#include "transfer/receiver.hpp"

namespace haul::transfer {

// What a job's path means for one transfer. The calls throw Broken where the transfer cannot be taken.
class Destination {
 public:
  Destination(const ReceiveJob& job, const Begin& begin);

  // One of these two is set, unless a dry run would have had to make the folder.
  int pipe() const { return pipe_; }
  const std::shared_ptr<Folder>& folder() const { return folder_; }

  // Checks an entry of depth 0, and gives it the name that it is to have here.
  void admit(Entry& entry);

 private:
  void resolve(const Begin& begin);
  void open_folder(const std::string& path);
  [[noreturn]] void refuse(const std::string& cause) const;

  const ReceiveJob& job_;
  int pipe_;
  Descriptor device_;
  std::shared_ptr<Folder> folder_;
  Folder::Handle handle_;  // the folder stays the same even if it is moved
  std::string new_name_;
  bool is_taken_ = false;
};

}  // namespace haul::transfer
