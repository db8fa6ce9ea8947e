// The system's file calls, carried on after interruptions and short counts. They throw FileError.
#pragma once

#include <sys/stat.h>

#include <optional>
#include <string>

#include "base/descriptor.hpp"
#include "transfer/messages.hpp"

namespace haul::transfer {

using Status = struct stat;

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

}  // namespace haul::transfer
