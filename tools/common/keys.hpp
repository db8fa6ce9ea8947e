// Where a command's keys come from. A secret is never an argument, since other users can read those.
#pragma once

#include <optional>
#include <string>

#include "haul/options.hpp"
#include "tools/common/command.hpp"

namespace haul::tools {

struct KeyArguments {
  std::string key_file;
  std::string server_key;
  std::string authorized_keys;
};

// --key-file and --server-key.
void add_client_key_options(Command& command, KeyArguments& arguments);
// --key-file and --authorized-keys. A command that plays both parts calls both.
void add_listener_key_options(Command& command, KeyArguments& arguments);

// Both read --key-file, or else HAUL_KEY, and throw Failure.
void load_client_keys(const KeyArguments& arguments, Options& options);
// Given no key, it makes one and returns it, for announce().
std::optional<SharedKey> load_listener_keys(const KeyArguments& arguments, Options& options);

PrivateKey read_private_key(const std::string& path);

}  // namespace haul::tools
