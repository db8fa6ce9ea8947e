// The system's file calls, carried on after interruptions and short counts. They throw FileError.
#pragma once

#include <sys/stat.h>

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "transfer/messages.hpp"

namespace haul::transfer {

using Status = struct stat;

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

// Empty if it fails.
Descriptor duplicate(int descriptor);

Status status_of(int file);
// Of the name itself, even if it is a link. Empty where nothing has that name.
std::optional<Status> status_at(int folder, const std::string& name);
Timestamp modified(const Status& status);
// Whether nobody has touched the file between the two.
bool is_unchanged(const Status& before, const Status& after);
std::string link_target(int folder, const std::string& name);

void set_mode(int file, std::uint32_t mode);
// Of `file` itself, or of a name in that folder.
void set_modified(int file, Timestamp time, const char* name = nullptr);

// Short only at the file's end.
std::size_t read_at(int file, std::uint64_t offset, MutableBytes buffer);
void write_at(int file, std::uint64_t offset, Bytes bytes);
void write_all(int pipe, Bytes bytes);
// Some zeros, to be used as often as needed.
Bytes zeros(std::uint64_t at_most);

// Where the next data or the next hole starts, or `end` if that is sooner.
std::uint64_t next_data(int file, std::uint64_t offset, std::uint64_t end);
std::uint64_t next_hole(int file, std::uint64_t offset, std::uint64_t end);

// A folder of a tree that is being moved. It is reached from the tree's top one name at a time, and never
// through a link. It holds a descriptor only while somebody uses it, so there can be very many.
class Folder {
 public:
  using Handle = std::shared_ptr<const Descriptor>;

  // The top of a tree, which the user named and which may therefore be behind a link.
  Folder(std::string location, std::string name);
  Folder(std::shared_ptr<Folder> parent, std::string name);

  Handle open();
  // As messages show it: from the tree's top, which has the name that it was given.
  std::string path() const;
  std::string path_of(const std::string& name) const;
  std::size_t path_size() const { return path_size_; }

 private:
  std::shared_ptr<Folder> parent_;
  std::string location_;
  std::string name_;
  std::size_t path_size_;
  std::mutex mutex_;
  std::weak_ptr<const Descriptor> handle_;
};

}  // namespace haul::transfer
