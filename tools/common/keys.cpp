#include "tools/common/keys.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "base/text.hpp"
#include "base/units.hpp"
#include "tools/common/text_file.hpp"

namespace haul::tools {
namespace {

constexpr std::size_t kKeyFileLimit = 4_MB;
constexpr std::string_view kPrivatePrefix = "haulsec";
constexpr std::string_view kPublicPrefix = "haulpub";

struct Secrets {
  std::optional<SharedKey> shared_key;
  std::optional<PrivateKey> private_key;

  bool empty() const { return !shared_key && !private_key; }
};

// One key to a line. What follows it, and a line that starts with #, is a comment.
void for_each_key(const std::string& text, const std::string& source,
                  const std::function<void(std::string_view)>& take) {
  const std::string plain = with_plain_spaces(text);
  const std::vector<std::string_view> lines = lines_of(plain);
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const std::string_view line = trimmed(lines[i]);
    if (line.empty() || line.starts_with('#')) continue;
    try {
      take(line.substr(0, line.find_first_of(" \t#")));
    } catch (const std::invalid_argument& mistake) {
      const std::string place = source == "HAUL_KEY" ? source : fmt::format("{}, line {}", source, i + 1);
      throw Failure(place + ": " + mistake.what(), "\"haul keygen\" makes keys.");
    }
  }
}

Secrets parse_secrets(const std::string& text, const std::string& source) {
  Secrets secrets;
  for_each_key(text, source, [&](std::string_view key) {
    const bool is_private = key.starts_with(kPrivatePrefix);
    const Secrets before = secrets;
    if (is_private) {
      secrets.private_key = PrivateKey::parse(key);
    } else {
      secrets.shared_key = SharedKey::parse(key);
    }
    if (is_private ? before.private_key.has_value() : before.shared_key.has_value()) {
      throw std::invalid_argument("this is a second key of the same kind");
    }
  });
  if (secrets.empty()) throw Failure(source + " holds no key", "\"haul keygen\" makes one.");
  return secrets;
}

Secrets read_secrets(const std::string& path) {
  // Echoing the path in an error would put the secret in a log.
  if (path.starts_with("haulkey1-") || path.starts_with("haulsec1-")) {
    throw UsageError("--key-file takes the name of a file, not the key itself", "Put the key in HAUL_KEY.");
  }
  return parse_secrets(read_text_file(path, "key file", kKeyFileLimit), path);
}

Secrets find_secrets(const KeyArguments& arguments) {
  if (!arguments.key_file.empty()) return read_secrets(arguments.key_file);
  const char* text = std::getenv("HAUL_KEY");
  return text == nullptr || *text == '\0' ? Secrets{} : parse_secrets(text, "HAUL_KEY");
}

std::vector<PublicKey> read_public_keys(const std::string& path) {
  std::vector<PublicKey> keys;
  for_each_key(read_text_file(path, "file of public keys", kKeyFileLimit), path,
               [&](std::string_view key) { keys.push_back(PublicKey::parse(key)); });
  if (keys.empty()) throw Failure(path + " holds no public key");
  return keys;
}

PublicKey find_server_key(const std::string& key_or_path) {
  if (!trimmed(key_or_path).starts_with(kPublicPrefix)) {
    const std::vector<PublicKey> keys = read_public_keys(key_or_path);
    if (keys.size() > 1) throw Failure(key_or_path + " holds several keys, and --server-key takes one");
    return keys.front();
  }
  try {
    return PublicKey::parse(key_or_path);
  } catch (const std::invalid_argument& mistake) {
    throw UsageError(std::string("--server-key: ") + mistake.what());
  }
}

void add_key_file_option(Command& command, KeyArguments& arguments) {
  if (std::ranges::count(command.arguments, "--key-file", &Argument::names) > 0) return;
  command.option("--key-file", "FILE", "The shared key, or this end's private key (default: $HAUL_KEY)",
                 arguments.key_file);
}

UsageError needs_private_key(std::string_view option) {
  return UsageError(fmt::format("{} needs this end's private key", option),
                    "Make one with \"haul keygen --pair FILE\", and pass it with --key-file FILE.");
}

}  // namespace

void add_client_key_options(Command& command, KeyArguments& arguments) {
  add_key_file_option(command, arguments);
  command.option("--server-key", "KEY|FILE", "With a private key: the listener's public key",
                 arguments.server_key);
}

void add_listener_key_options(Command& command, KeyArguments& arguments) {
  add_key_file_option(command, arguments);
  command.option("--authorized-keys", "FILE", "With a private key: the public keys of the clients to admit",
                 arguments.authorized_keys);
  command.option("--authorised-keys", "FILE", "", arguments.authorized_keys).hidden();
}

void load_client_keys(const KeyArguments& arguments, Options& options) {
  const Secrets secrets = find_secrets(arguments);
  if (!arguments.server_key.empty()) {
    if (!secrets.private_key) throw needs_private_key("--server-key");
    options.private_key = secrets.private_key;
    options.server_key = find_server_key(arguments.server_key);
  } else if (secrets.shared_key) {
    options.shared_key = secrets.shared_key;
  } else if (secrets.private_key) {
    throw UsageError("a private key needs the listener's public key", "Pass it with --server-key.");
  } else {
    throw UsageError("no key was given",
                     "Put the listener's key in HAUL_KEY, or in a file for --key-file. A listener that is\n"
                     "started without a key makes one and prints it; so does \"haul keygen\".");
  }
}

std::optional<SharedKey> load_listener_keys(const KeyArguments& arguments, Options& options) {
  const Secrets secrets = find_secrets(arguments);
  if (!arguments.authorized_keys.empty()) {
    if (!secrets.private_key) throw needs_private_key("--authorized-keys");
    options.private_key = secrets.private_key;
    options.admit = [keys = read_public_keys(arguments.authorized_keys)](const PublicKey& client) {
      return std::ranges::find(keys, client) != keys.end();
    };
  } else if (secrets.private_key && !secrets.shared_key) {
    throw UsageError("a private key needs the public keys of the clients to admit",
                     "List them in a file for --authorized-keys.");
  }
  options.shared_key = secrets.empty() ? SharedKey::generate() : secrets.shared_key;
  return secrets.empty() ? options.shared_key : std::nullopt;
}

PrivateKey read_private_key(const std::string& path) {
  const Secrets secrets = read_secrets(path);
  if (!secrets.private_key) throw Failure(path + " holds a shared key, which has no public half");
  return *secrets.private_key;
}

}  // namespace haul::tools
