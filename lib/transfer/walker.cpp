#include "transfer/walker.hpp"

#include <fcntl.h>

#include <cerrno>

#include "transfer/errors.hpp"
#include "transfer/names.hpp"

namespace haul::transfer {
namespace {

std::string special_kind(const Status& status) {
  if (S_ISFIFO(status.st_mode)) return "a FIFO";
  return S_ISSOCK(status.st_mode) ? "a socket" : "a device";
}

}  // namespace

Sources classify(const std::vector<std::string>& paths) {
  if (paths.size() > 1) return Sources::kSeveral;
  return !paths.empty() && last_name(paths.front()).empty() ? Sources::kContents : Sources::kOne;
}

Walker::Walker(std::vector<std::string> paths, std::vector<std::string> exclude, OnProblem on_problem)
    : paths_(std::move(paths)), exclude_(std::move(exclude)), on_problem_(std::move(on_problem)) {}

std::optional<Source> Walker::next() {
  while (!levels_.empty() || next_path_ < paths_.size()) {
    auto source = levels_.empty() ? visit_path(paths_[next_path_++]) : visit_next_in(levels_.back());
    if (source) return source;
  }
  return std::nullopt;
}

std::optional<Source> Walker::visit_path(const std::string& path) try {
  // A link that the user names stands for what it points to, if that exists.
  Status status{};
  if (::stat(path.c_str(), &status) != 0 && ::lstat(path.c_str(), &status) != 0)
    fail_with_errno("cannot read");
  Source source{.entry = {.name = last_name(path)}, .location = path};
  if (source.entry.name.empty()) {
    enter(std::make_shared<Folder>(path, ""), 0);
    return std::nullopt;
  }
  if (!top_names_.insert(source.entry.name).second) throw FileError("an earlier source has the same name");
  if (describe(source, status, AT_FDCWD, path)) return source;
  return std::nullopt;
} catch (const FileError& error) {
  on_problem_({.path = path, .cause = error.what()});
  return std::nullopt;
}

std::optional<Source> Walker::visit_next_in(const Level& level) {
  errno = 0;
  const dirent* found = ::readdir(level.listing.get());
  if (!found) {
    if (const std::error_code error(errno, std::generic_category()); error) {
      on_problem_({.path = level.folder->path(), .cause = "cannot list the folder: " + error.message()});
    }
    levels_.pop_back();
    return std::nullopt;
  }
  Source source{.entry = {.depth = level.depth, .name = found->d_name}, .folder = level.folder};
  const std::string& name = source.entry.name;
  if (name == "." || name == "..") return std::nullopt;
  try {
    // A name that is gone by now is as good as one that was never listed.
    const int folder = level.handle->get();
    const std::optional<Status> status = status_at(folder, name);
    if (status && describe(source, *status, folder, name)) return source;
  } catch (const FileError& error) {
    on_problem_({.path = source.path(), .cause = error.what()});
  }
  return std::nullopt;
}

// Fills in the entry, and returns whether it is to be sent.
bool Walker::describe(Source& source, const Status& status, int folder, const std::string& name) {
  Entry& entry = source.entry;
  if (!exclude_.empty() && is_excluded(exclude_, source.path(), S_ISDIR(status.st_mode))) return false;
  const auto leave_out = [&](const std::string& what) {
    if (!source.folder) throw FileError("cannot send " + what);
    on_problem_({.is_failure = false, .path = source.path(), .cause = "skipped, as it is " + what});
    return false;
  };
  if (is_partial_name(entry.name)) return leave_out("part of an unfinished transfer");
  if (entry.name.size() > kMaxName) throw FileError("its name is longer than 255 bytes");
  if (source.folder && source.folder->path_size() + 1 + entry.name.size() > kMaxPath) {
    throw FileError("its path is longer than 16,384 bytes");
  }

  entry.mode = status.st_mode & ALLPERMS;
  entry.modified = modified(status);
  if (S_ISREG(status.st_mode)) {
    entry.size = status.st_size;
    if (entry.size > kMaxFileSize) throw FileError("it is larger than 1 EiB");
  } else if (S_ISLNK(status.st_mode)) {
    entry.kind = Kind::kLink;
    entry.target = link_target(folder, name);
  } else if (S_ISDIR(status.st_mode)) {
    if (entry.depth == kMaxDepth) throw FileError("the tree is more than 512 folders deep");
    entry.kind = Kind::kFolder;
    enter(source.folder ? std::make_shared<Folder>(source.folder, entry.name)
                        : std::make_shared<Folder>(source.location, entry.name),
          entry.depth + 1);
  } else {
    return leave_out(special_kind(status));
  }
  return true;
}

void Walker::enter(std::shared_ptr<Folder> folder, std::uint64_t depth) {
  Folder::Handle handle = folder->open();
  Descriptor copy = duplicate(handle->get());
  DIR* listing = copy ? ::fdopendir(copy.get()) : nullptr;
  if (!listing) fail_with_errno("cannot list the folder");
  copy.release();
  levels_.push_back({std::move(folder), std::move(handle), {listing, {}}, depth});
}

}  // namespace haul::transfer
