// Keys and options, as text.
#include "capi/options.hpp"

#include <cstdio>
#include <new>
#include <stdexcept>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "capi/status.hpp"

namespace haul::capi {
namespace {

std::uint32_t parse_count(std::string_view text) {
  const std::uint64_t count = parse_size(text);
  if (count > UINT32_MAX) throw std::invalid_argument("the number is too large");
  return static_cast<std::uint32_t>(count);
}

Cipher parse_cipher(std::string_view text) {
  const std::string name = lower_case(trimmed(text));
  if (name == "aes-256-gcm") return Cipher::kAes256Gcm;
  if (name == "chacha20-poly1305") return Cipher::kChaCha20Poly1305;
  throw std::invalid_argument("the ciphers are aes-256-gcm and chacha20-poly1305");
}

void set_option(Options& options, std::string_view name, std::string_view value) {
  if (name == "shared_key") {
    options.shared_key = SharedKey::parse(value);
  } else if (name == "private_key") {
    options.private_key = PrivateKey::parse(value);
  } else if (name == "server_key") {
    options.server_key = PublicKey::parse(value);
  } else if (name == "application") {
    options.application = value;
  } else if (name == "controller") {
    options.controller = controller(value);
  } else if (name == "max_rate") {
    options.max_rate = parse_rate(value);
  } else if (name == "cipher") {
    options.cipher = parse_cipher(value);
  } else if (name == "idle_timeout") {
    options.idle_timeout = parse_duration(value);
  } else if (name == "max_packet_size") {
    options.max_packet_size = parse_count(value);
  } else if (name == "memory_limit") {
    options.memory_limit = parse_size(value);
  } else if (name == "max_streams") {
    options.max_streams = parse_count(value);
  } else if (name == "max_connections") {
    options.max_connections = parse_count(value);
  } else {
    throw std::invalid_argument("there is no such option");
  }
}

}  // namespace

void copy_key(const std::string& text, char* out) {
  std::snprintf(required(out, "the room for a key"), HAUL_KEY_SIZE, "%s", text.c_str());
}

}  // namespace haul::capi

using haul::capi::copy_key;
using haul::capi::guarded;
using haul::capi::required;

haul_status haul_make_shared_key(char* key) {
  return guarded([&] {
    copy_key(haul::SharedKey::generate().to_string(), key);
    return HAUL_OK;
  });
}

haul_status haul_make_key_pair(char* private_key, char* public_key) {
  return guarded([&] {
    const auto key = haul::PrivateKey::generate();
    copy_key(key.to_string(), private_key);
    copy_key(key.public_key().to_string(), public_key);
    return HAUL_OK;
  });
}

haul_options* haul_options_new() { return new (std::nothrow) haul_options; }
void haul_options_free(haul_options* options) { delete options; }

haul_status haul_options_set(haul_options* options, const char* name, const char* value) {
  return guarded([&] {
    required(name, "name");
    try {
      haul::capi::set_option(*required(options, "options"), name, required(value, "the value"));
    } catch (const std::invalid_argument& mistake) {
      throw std::invalid_argument(std::string(name) + ": " + mistake.what());
    }
    return HAUL_OK;
  });
}

haul_status haul_options_set_admit(haul_options* options, int (*admit)(const char*, void*), void* context) {
  return guarded([&] {
    required(admit, "admit");
    required(options, "options")->admit = [admit, context](const haul::PublicKey& client) {
      return admit(client.to_string().c_str(), context) != 0;
    };
    return HAUL_OK;
  });
}
