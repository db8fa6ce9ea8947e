#include "transfer/folder.hpp"

#include <fcntl.h>

#include "transfer/errors.hpp"

namespace haul::transfer {

Folder::Folder(std::string location, std::string name)
    : location_(std::move(location)), name_(std::move(name)), path_size_(name_.size()) {}

Folder::Folder(std::shared_ptr<Folder> parent, std::string name)
    : parent_(std::move(parent)),
      name_(std::move(name)),
      path_size_(parent_->path_size_ + (parent_->path_size_ == 0 ? 0 : 1) + name_.size()) {}

Folder::Handle Folder::open() {
  const std::lock_guard lock(mutex_);
  if (Handle handle = handle_.lock()) return handle;
  constexpr int kFlags = O_RDONLY | O_DIRECTORY | O_CLOEXEC;
  const Handle above = parent_ ? parent_->open() : nullptr;
  Descriptor folder(above ? ::openat(above->get(), name_.c_str(), kFlags | O_NOFOLLOW)
                          : ::open(location_.c_str(), kFlags));
  if (!folder) fail_with_errno("cannot open the folder");
  Handle handle = std::make_shared<const Descriptor>(std::move(folder));
  handle_ = handle;
  return handle;
}

std::string Folder::path() const { return parent_ ? parent_->path_of(name_) : name_; }

std::string Folder::path_of(const std::string& name) const {
  std::string whole = path();
  if (!whole.empty()) whole += '/';
  whole += name;
  return whole;
}

}  // namespace haul::transfer
