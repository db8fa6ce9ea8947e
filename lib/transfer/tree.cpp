#include "transfer/tree.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "transfer/names.hpp"

namespace haul::transfer {
namespace {

// Less is quicker sent again than compared.
constexpr off_t kLeastWorthResuming = 64_KiB;
constexpr int kLinkAttempts = 8;

// The temporary name is no file's partial name, and always the same, so that what a kill leaves is cleared
// away. Another transfer of the same link may therefore get in between.
void replace_with_link(int folder, const Entry& entry) {
  const std::string temporary = partial_name(partial_name(entry.name));
  int cause = EEXIST;
  for (int count = 0; count < kLinkAttempts && (cause == EEXIST || cause == ENOENT); ++count) {
    if (::symlinkat(entry.target.c_str(), folder, temporary.c_str()) == 0 &&
        ::renameat(folder, temporary.c_str(), folder, entry.name.c_str()) == 0) {
      return;
    }
    cause = errno;
    ::unlinkat(folder, temporary.c_str(), 0);
  }
  errno = cause;
  fail_with_errno("cannot make the link");
}

}  // namespace

Tree::Tree(std::shared_ptr<Folder> top, Rules rules, Checker& checker) : rules_(rules), checker_(checker) {
  const auto state = top ? Level::State::kOld : Level::State::kNew;
  levels_.push_back({top ? std::move(top) : std::make_shared<Folder>("", ""), state});
}

std::vector<Commit> Tree::rise_to(std::uint64_t depth) {
  require(depth < levels_.size(), "an entry outside any folder that it has listed");
  std::vector<Commit> left;
  for (; levels_.size() > depth + 1; levels_.pop_back()) {
    Level& level = levels_.back();
    if (level.state == Level::State::kFailed || rules_.dry_run) continue;
    left.push_back({.folder = std::move(level.folder), .entry = std::move(level.attributes)});
  }
  return left;
}

Tree::Outcome Tree::place(Arrival& arrival, bool may_resume) {
  Entry& entry = arrival.entry;
  const Level::State above = levels_.back().state;
  arrival.folder = levels_.back().folder;
  // Neither setuid nor setgid ever arrives.
  entry.mode &= entry.kind == Kind::kFolder ? ACCESSPERMS | S_ISVTX : ACCESSPERMS;
  if (entry.kind == Kind::kFolder) levels_.push_back({std::make_shared<Folder>(arrival.folder, entry.name)});
  if (above == Level::State::kFailed) return Outcome::kNothing;
  if (arrival.folder->path_size() + 1 + entry.name.size() > kMaxPath) {
    throw FileError("its path is longer than 16,384 bytes");
  }
  if (is_partial_name(entry.name)) throw FileError("that name is kept for partial files");

  // In a folder that this transfer has made, there is nothing to look for.
  const bool is_old = above == Level::State::kOld;
  const bool is_file = entry.kind == Kind::kFile || entry.kind == Kind::kPipe;
  if (is_old || (!is_file && !rules_.dry_run)) handle_ = arrival.folder->open();
  const std::optional<Status> present = is_old ? status_at(handle_->get(), entry.name) : std::nullopt;
  if (entry.kind == Kind::kFolder) {
    place_folder(arrival, present);
    return Outcome::kNothing;
  }
  if (present && S_ISDIR(present->st_mode)) throw FileError("a folder has that name");
  if (!is_file) return place_link(arrival, present);

  const Outcome outcome = place_file(arrival, present);
  if (is_old && may_resume && !rules_.dry_run && arrival.answer.verdict == Verdict::kSend) resume(arrival);
  return outcome;
}

void Tree::place_folder(Arrival& arrival, const std::optional<Status>& present) {
  const Entry& entry = arrival.entry;
  Level& level = levels_.back();
  if (present && S_ISLNK(present->st_mode))
    throw FileError("a symbolic link has that name, and is not followed");
  if (present && !S_ISDIR(present->st_mode)) throw FileError("a file has that name");

  bool is_new = !present;
  // Nearly its final mode, since after a kill a receiver that replaces nothing leaves the folder as it is.
  if (is_new && !rules_.dry_run && ::mkdirat(handle_->get(), entry.name.c_str(), entry.mode | S_IRWXU) != 0) {
    if (errno != EEXIST) fail_with_errno("cannot make the folder");
    is_new = false;
  }
  if (!present || rules_.existing == Existing::kReplace) level.attributes = entry;
  if (present && (present->st_mode & S_IRWXU) != S_IRWXU && !rules_.dry_run) {
    // A read-only folder has to take its files first. If this fails, so will they, and say why.
    ::fchmodat(handle_->get(), entry.name.c_str(), (present->st_mode & ALLPERMS) | S_IRWXU,
               AT_SYMLINK_NOFOLLOW);
    if (!level.attributes)
      level.attributes = {.mode = present->st_mode & ALLPERMS, .modified = modified(*present)};
  }
  if (!is_new) handle_ = level.folder->open();
  level.state = is_new ? Level::State::kNew : Level::State::kOld;
}

Tree::Outcome Tree::place_link(Arrival& arrival, const std::optional<Status>& present) {
  const Entry& entry = arrival.entry;
  arrival.is_skipped =
      present && S_ISLNK(present->st_mode) && link_target(handle_->get(), entry.name) == entry.target;
  if (arrival.is_skipped) {
    const bool may_touch = !rules_.dry_run && rules_.existing == Existing::kReplace;
    if (may_touch && modified(*present) != entry.modified)
      set_modified(handle_->get(), entry.modified, entry.name.c_str());
    return Outcome::kNothing;
  }
  if (present && must_keep_other()) return Outcome::kKeptOther;
  if (rules_.dry_run) {
    arrival.answer.verdict = Verdict::kSend;
    return Outcome::kNothing;
  }

  const int folder = handle_->get();
  if (::symlinkat(entry.target.c_str(), folder, entry.name.c_str()) != 0) {
    if (errno != EEXIST) fail_with_errno("cannot make the link");
    if (must_keep_other()) return Outcome::kKeptOther;
    replace_with_link(folder, entry);
  }
  set_modified(folder, entry.modified, entry.name.c_str());
  return Outcome::kStored;
}

Tree::Outcome Tree::place_file(Arrival& arrival, const std::optional<Status>& present) {
  const Entry& entry = arrival.entry;
  if (!present || !looks_like(*present, entry)) {
    if (present && must_keep_other()) return Outcome::kKeptOther;
    arrival.answer.verdict = Verdict::kSend;
    return Outcome::kNothing;
  }

  if ((present->st_mode & ALLPERMS) != entry.mode && !rules_.dry_run &&
      rules_.existing == Existing::kReplace) {
    ::fchmodat(handle_->get(), entry.name.c_str(), entry.mode, AT_SYMLINK_NOFOLLOW);
  }
  if (!rules_.checksum) {
    arrival.is_skipped = true;
    return Outcome::kNothing;
  }
  // A copy that cannot be read is no copy.
  arrival.answer.verdict = Verdict::kSend;
  const Descriptor file(
      ::openat(handle_->get(), entry.name.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  if (!file) return Outcome::kNothing;
  if (const std::optional<Digest> digest = checker_.try_digest(file.get(), 0, entry.size)) {
    arrival.answer = {.verdict = Verdict::kCompare, .digest = *digest};
  }
  return Outcome::kNothing;
}

void Tree::resume(Arrival& arrival) {
  const Entry& entry = arrival.entry;
  if (entry.size < kLeastWorthResuming) return;
  const std::optional<Status> found = status_at(handle_->get(), partial_name(entry.name));
  if (!found || found->st_size < kLeastWorthResuming) return;
  claim_partial(arrival, handle_);
  arrival.is_contested = !arrival.partial;
  if (arrival.partial) {
    arrival.answer = {.verdict = Verdict::kResume, .length = std::min(entry.size, arrival.partial->size())};
  }
}

// The same command, run again, can overtake the transfer of a sender that was killed, or be overtaken by it.
// The one that comes second to a file leaves it alone.
void Tree::claim_partial(Arrival& arrival, const Folder::Handle& folder) const {
  const Entry& entry = arrival.entry;
  arrival.partial = Partial::claim(folder, entry, [&] {
    const auto present = rules_.checksum ? std::nullopt : status_at(folder->get(), entry.name);
    arrival.is_skipped = present && looks_like(*present, entry);
    return !arrival.is_skipped;
  });
  if (arrival.is_skipped) arrival.answer.verdict = Verdict::kOmit;
}

bool Tree::must_keep_other() const {
  if (rules_.existing == Existing::kRefuse) throw FileError("it exists, and the receiver replaces no files");
  return rules_.existing == Existing::kSkip;
}

}  // namespace haul::transfer
