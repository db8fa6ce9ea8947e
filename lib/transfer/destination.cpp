#include "transfer/destination.hpp"

#include <fcntl.h>
#include <fnmatch.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "transfer/names.hpp"

namespace haul::transfer {
namespace {

bool answers_to(const std::string& asked, const std::string& name) {
  const std::string pattern = last_name(asked);
  return pattern.empty() || pattern == name || ::fnmatch(pattern.c_str(), name.c_str(), FNM_PERIOD) == 0;
}

}  // namespace

Destination::Destination(const ReceiveJob& job, const Begin& begin) : job_(job), pipe_(job.pipe) {
  if (pipe_ >= 0) {
    if (begin.sources != Sources::kOne) refuse("it takes only a single file");
    return;
  }
  try {
    resolve(begin);
  } catch (const FileError& error) {
    refuse(error.what());
  }
}

void Destination::resolve(const Begin& begin) {
  const std::string& path = job_.path;
  Status status{};
  const bool exists = ::stat(path.c_str(), &status) == 0;
  const bool is_missing = !exists && errno == ENOENT;
  if (!job_.may_be_new_name || begin.sources == Sources::kSeveral ||
      (exists ? S_ISDIR(status.st_mode) : !is_missing)) {
    return open_folder(path);
  }
  if (begin.sources == Sources::kContents) {
    if (is_missing && begin.dry_run) return;
    if (is_missing && ::mkdir(path.c_str(), ACCESSPERMS) != 0) fail_with_errno("cannot make the folder");
    return open_folder(path);
  }
  if (exists && !S_ISREG(status.st_mode)) {
    // Such as /dev/null, which is to be written to and must not be replaced.
    device_ = Descriptor(::open(path.c_str(), O_WRONLY | O_CLOEXEC | O_NOCTTY));
    if (!device_) fail_with_errno("cannot open");
    pipe_ = device_.get();
    return;
  }
  // A link that the user names stands for the file that it points to.
  std::error_code error;
  const std::string real = std::filesystem::canonical(path, error);
  const std::string& file = error ? path : real;
  new_name_ = last_name(file);
  open_folder(new_name_.empty() ? file : folder_of(file));
}

void Destination::open_folder(const std::string& path) {
  folder_ = std::make_shared<Folder>(path, "");
  handle_ = folder_->open();
}

void Destination::admit(Entry& entry) {
  const auto matches = [&](const std::string& asked) { return answers_to(asked, entry.name); };
  if (!job_.asked.empty() && std::ranges::none_of(job_.asked, matches)) {
    require(false, "\"" + entry.name + "\", which was not asked for");
  }
  if (pipe_ < 0 && new_name_.empty()) return;

  require(!std::exchange(is_taken_, true), "more than the single source that it announced");
  if (pipe_ >= 0) {
    if (entry.kind != Kind::kFile && entry.kind != Kind::kPipe) refuse("it takes only a single file");
  } else {
    if (job_.path.ends_with('/') && entry.kind != Kind::kFolder) refuse("there is no such folder");
    entry.name = new_name_;
  }
}

void Destination::refuse(const std::string& cause) const {
  throw Broken(TransferError::kRefused,
               (job_.pipe >= 0 ? "the receiver writes to a pipe" : job_.path) + ": " + cause);
}

}  // namespace haul::transfer
