#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "base/descriptor.hpp"

namespace haul::transfer {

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
