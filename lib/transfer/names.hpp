// Rules about names and paths, without I/O.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace haul::transfer {

// The name under which a file arrives until it is whole. It holds the version of the partial file's format.
std::string partial_name(std::string_view name);
bool is_partial_name(std::string_view name);

// "a/b/" gives "b". Empty where the path stands for a folder's contents, as ".", "a/.." and "/" do.
std::string last_name(std::string_view path);
// "a/b/" gives "a/", and "b" gives ".".
std::string folder_of(std::string_view path);

// By the rules of SendOptions::exclude.
bool is_excluded(const std::vector<std::string>& patterns, const std::string& path, bool is_folder);

}  // namespace haul::transfer
