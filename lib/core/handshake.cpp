#include "core/handshake.hpp"

#include <stdexcept>

#include "base/text.hpp"

namespace haul::core {
namespace {

constexpr Duration kLongestTimeout = 24h * 365;
constexpr std::uint32_t kMostStreams = 1 << 20;

void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

void check_options(const Options& options) {
  require(options.application.size() <= wire::kMaxApplicationSize, "application is longer than 64 bytes");
  require(options.max_packet_size >= wire::kMinPacketSize && options.max_packet_size <= wire::kMaxPacketSize,
          "max_packet_size must be from 576 to 65535");
  require(options.max_streams <= kMostStreams, "max_streams must be at most 1048576");
  require(options.max_rate > Rate(), "max_rate must be above zero");
  for (const Duration timeout : {options.connect_timeout, options.idle_timeout})
    require(timeout > 0s && timeout <= kLongestTimeout, "a timeout must be above zero and at most a year");
  require(!options.cipher || crypto::is_available(*options.cipher),
          "this processor cannot run the chosen cipher");
}

}  // namespace

Agreement::~Agreement() {
  crypto::wipe(keys.send);
  crypto::wipe(keys.receive);
}

void check_client_options(const Options& options) {
  check_options(options);
  require(options.shared_key || (options.private_key && options.server_key),
          "a client needs shared_key, or else private_key and server_key");
  require(!options.server_key || options.private_key, "server_key needs private_key");
}

void check_listener_options(const Options& options) {
  check_options(options);
  require(options.private_key.has_value() == static_cast<bool>(options.admit),
          "a listener needs private_key and admit together");
  require(options.shared_key || options.private_key, "a listener needs shared_key, or private_key and admit");
}

wire::Parameters own_parameters(const Options& options, const Environment& environment,
                                wire::ConnectionId id) {
  std::uint64_t ciphers = 0;
  for (const Cipher cipher : {Cipher::kChaCha20Poly1305, Cipher::kAes256Gcm})
    if (options.cipher.value_or(cipher) == cipher && crypto::is_available(cipher))
      ciphers |= cipher_bit(cipher);
  return {.connection = id,
          .ciphers = ciphers,
          .max_packet_size = options.max_packet_size,
          .stream_limit = options.max_streams,
          .application = options.application,
          .socket_room = environment.socket_room};
}

std::optional<Cipher> choose_cipher(std::uint64_t bits) {
  for (const Cipher cipher : {Cipher::kAes256Gcm, Cipher::kChaCha20Poly1305})
    if ((bits & cipher_bit(cipher)) != 0) return cipher;
  return std::nullopt;
}

crypto::Noise start_noise(const Options& options, bool is_client, crypto::Pattern pattern,
                          wire::ConnectionId client_id, const crypto::Entropy& entropy) {
  std::array<std::uint8_t, 10> prologue{};
  wire::Writer out(prologue);
  out.bytes(bytes_of("haul"));
  out.fixed(wire::kVersionByte);
  out.fixed(client_id);
  out.fixed(static_cast<std::uint8_t>(pattern));
  return crypto::Noise({.pattern = pattern,
                        .initiator = is_client,
                        .prologue = prologue,
                        .ephemeral = crypto::draw<PrivateKey>(entropy),
                        .shared_key = options.shared_key.value_or(SharedKey()),
                        .private_key = options.private_key.value_or(PrivateKey()),
                        .peer_key = is_client ? options.server_key.value_or(PublicKey()) : PublicKey()});
}

Agreement agree(const crypto::Noise& noise, crypto::Pattern pattern, wire::ConnectionId id,
                wire::Parameters peer, Cipher cipher) {
  return {
      .id = id,
      .peer = std::move(peer),
      .cipher = cipher,
      .keys = noise.split(),
      .peer_key = pattern == crypto::Pattern::kPublicKey ? std::optional(noise.peer_key()) : std::nullopt};
}

}  // namespace haul::core
