#pragma once

#include <vector>

#include "transfer/committer.hpp"
#include "transfer/digest.hpp"

namespace haul::transfer {

// An entry at the receiver, from its listing until it is closed.
struct Arrival {
  Entry entry;
  std::shared_ptr<Folder> folder;  // that it lies in; null where it goes to a pipe
  Answer answer{Verdict::kOmit};
  bool is_skipped = false;           // as it is there already
  bool is_contested = false;         // another transfer has its partial file
  std::unique_ptr<Partial> partial;  // from its listing on if it resumes, else from its first byte
  std::vector<Commit> completes;     // the folders whose last entry this is, innermost first

  std::string path() const { return folder ? folder->path_of(entry.name) : entry.name; }
};

// Follows the listing on the receiver's disk: makes folders and links, and decides which files are needed.
class Tree {
 public:
  struct Rules {
    Existing existing = Existing::kReplace;
    bool checksum = false;
    bool dry_run = false;
  };
  // What became of an entry, beyond its answer.
  enum class Outcome { kNothing, kStored, kKeptOther };

  // Without `top`, nothing is on disk yet.
  Tree(std::shared_ptr<Folder> top, Rules rules, Checker& checker);

  // Leaves the folders that an entry of this depth is not in, and returns what remains to be done for them.
  std::vector<Commit> rise_to(std::uint64_t depth);
  // Fills in the rest of `arrival`. After a FileError, it is omitted with all that it holds.
  Outcome place(Arrival& arrival, bool may_resume);
  // Leaves `arrival` without a partial file where another transfer is using that, or has stored the file.
  void claim_partial(Arrival& arrival, const Folder::Handle& folder) const;
  // Whether a different file that has an entry's name stays. Throws FileError where that is a failure.
  bool must_keep_other() const;

 private:
  struct Level {
    std::shared_ptr<Folder> folder;
    enum class State { kOld, kNew, kFailed } state = State::kFailed;
    std::optional<Entry> attributes;
  };

  void place_folder(Arrival& arrival, const std::optional<Status>& present);
  Outcome place_link(Arrival& arrival, const std::optional<Status>& present);
  Outcome place_file(Arrival& arrival, const std::optional<Status>& present);
  void resume(Arrival& arrival);

  Rules rules_;
  Checker& checker_;
  std::vector<Level> levels_;
  Folder::Handle handle_;  // of the folder that the entry in hand lies in
};

}  // namespace haul::transfer
