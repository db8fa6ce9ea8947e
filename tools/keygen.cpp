#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstring>

#include "tools/commands.hpp"
#include "tools/common/keys.hpp"

namespace haul::tools {
namespace {

struct Arguments {
  std::string output;
  std::string pair;
  std::string public_of;
};

// A key that is overwritten is lost for good, so the file must be new.
void create_key_file(const std::string& path, const std::string& key, mode_t mode) {
  const std::string line = key + '\n';
  const int file = ::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  const bool stored =
      file >= 0 && ::write(file, line.data(), line.size()) == std::ssize(line) && ::fsync(file) == 0;
  const int error = errno;
  if (file >= 0) ::close(file);
  if (stored) return;
  if (file >= 0) ::unlink(path.c_str());
  throw Failure(fmt::format("cannot create \"{}\": {}", path, std::strerror(error)),
                error == EEXIST ? "Choose another name, or remove the old key first." : "");
}

PublicKey create_pair(const std::string& path) {
  const PrivateKey key = PrivateKey::generate();
  create_key_file(path, key.to_string(), 0600);
  try {
    create_key_file(path + ".pub", key.public_key().to_string(), 0644);
  } catch (const Failure&) {
    ::unlink(path.c_str());
    throw;
  }
  return key.public_key();
}

int run(const Arguments& arguments, Output& output) {
  if (!arguments.output.empty() + !arguments.pair.empty() + !arguments.public_of.empty() > 1) {
    throw UsageError("--output, --pair and --public exclude each other");
  }
  const auto show = [&output](std::string_view field, const std::string& key) {
    output.print(key);
    output.event("summary", {{field, key}});
  };
  if (!arguments.pair.empty()) {
    show("public_key", create_pair(arguments.pair).to_string());
  } else if (!arguments.public_of.empty()) {
    show("public_key", read_private_key(arguments.public_of).public_key().to_string());
  } else if (!arguments.output.empty()) {
    create_key_file(arguments.output, SharedKey::generate().to_string(), 0600);
    output.event("summary", {{"file", arguments.output}});
  } else {
    show("key", SharedKey::generate().to_string());
  }
  return kExitDone;
}

}  // namespace

Command keygen_command() {
  Command command{
      .name = "keygen",
      .summary = "Make a shared key, or a pair of keys",
      .examples = {{"export HAUL_KEY=$(haul keygen)", "A shared key; the other end needs the same one"},
                   {"haul keygen --pair laptop.key", "An identity; give laptop.key.pub to the other end"}}};
  auto& arguments = command.state<Arguments>();
  command.option("-o,--output", "FILE", "Write the shared key to a new file that only you can read",
                 arguments.output);
  command.option("--pair", "FILE", "Write a private key to FILE and its public key to FILE.pub",
                 arguments.pair);
  command.option("--public", "FILE", "Print the public key of the private key in FILE", arguments.public_of);
  command.run = [&arguments](Output& output) { return run(arguments, output); };
  return command;
}

}  // namespace haul::tools
