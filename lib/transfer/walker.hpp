#pragma once

#include <dirent.h>

#include <functional>
#include <set>
#include <vector>

#include "transfer/file.hpp"
#include "transfer/folder.hpp"

namespace haul::transfer {

// An entry, and where the sender finds it again.
struct Source {
  Entry entry;
  std::shared_ptr<Folder> folder;  // null for what the user named
  std::string location;            // the path that the user gave

  std::string path() const { return folder ? folder->path_of(entry.name) : entry.name; }
};

Sources classify(const std::vector<std::string>& paths);

// Lists trees one entry at a time, each folder before what it holds. Its memory grows only with their depth.
class Walker {
 public:
  using OnProblem = std::function<void(const Problem&)>;

  Walker(std::vector<std::string> paths, std::vector<std::string> exclude, OnProblem on_problem);

  std::optional<Source> next();

 private:
  struct CloseListing {
    void operator()(DIR* listing) const { ::closedir(listing); }
  };
  struct Level {
    std::shared_ptr<Folder> folder;
    Folder::Handle handle;
    std::unique_ptr<DIR, CloseListing> listing;
    std::uint64_t depth = 0;  // of what it holds
  };

  std::optional<Source> visit_path(const std::string& path);
  std::optional<Source> visit_next_in(const Level& level);
  bool describe(Source& source, const Status& status, int folder, const std::string& name);
  void enter(std::shared_ptr<Folder> folder, std::uint64_t depth);

  std::vector<std::string> paths_;
  std::size_t next_path_ = 0;
  std::vector<std::string> exclude_;
  OnProblem on_problem_;
  std::set<std::string> top_names_;
  std::vector<Level> levels_;
};

}  // namespace haul::transfer
