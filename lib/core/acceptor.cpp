#include "core/acceptor.hpp"

namespace haul::core {
namespace {

constexpr std::size_t kMessageOffset = wire::kHeaderSize + 1;
// A half-open client keeps its place for the first against newcomers, and for the second at most.
constexpr Duration kShortestStay = 2s;
constexpr Duration kLongestStay = 60s;
constexpr int kIdAttempts = 10000;

std::array<std::uint8_t, 32> ephemeral_of(Bytes hello) {
  std::array<std::uint8_t, 32> key{};
  std::ranges::copy(hello.subspan(kMessageOffset, key.size()), key.begin());
  return key;
}

}  // namespace

bool Acceptor::Throttle::allows(Time now, double per_second) {
  const Time empty_at = std::max(empty_at_, now) + from_seconds(1 / per_second);
  if (empty_at > now + 200ms) return false;
  empty_at_ = empty_at;
  return true;
}

Acceptor::Acceptor(const Options& options, IdFilter is_usable, const Environment& environment)
    : options_(options), is_usable_(std::move(is_usable)), environment_(environment) {
  check_listener_options(options);
}

Acceptor::~Acceptor() = default;

Acceptor::Outcome Acceptor::receive(Time now, const Datagrams& datagram) {
  if (!wire::is_hello(datagram.bytes)) return {.connection = promote(now, datagram)};
  const std::size_t size = answer_hello(now, datagram);
  return {.reply = {.bytes = {reply_.data(), size}, .segment_size = size, .route = datagram.route}};
}

std::size_t Acceptor::answer_hello(Time now, const Datagrams& hello) {
  if (hello.bytes[0] != wire::kVersionByte) return refuse(now, hello.bytes, wire::Refusal::kVersion);
  const auto header = wire::read_header(hello.bytes);
  if (!header) return 0;
  while (!by_age_.empty() && now - by_age_.begin()->first > kLongestStay) forget(by_age_.begin()->second);
  // A repeat or a replay costs neither a key exchange nor memory.
  if (const auto known = by_ephemeral_.find(ephemeral_of(hello.bytes)); known != by_ephemeral_.end()) {
    const HalfOpen& client = half_open_.at(known->second);
    // Once the welcome has gone to two addresses, having it does not show which one the client is at.
    if (hello.route.remote != client.connection->route().remote) client.connection->doubt_route();
    return welcome(client, header->number);
  }
  if (busy_) return refuse(now, hello.bytes, wire::Refusal::kBusy);
  return welcome_new_client(now, hello, *header);
}

std::size_t Acceptor::welcome_new_client(Time now, const Datagrams& hello, const wire::Header& header) {
  using crypto::Pattern;
  const auto refused = [&](wire::Refusal reason) { return refuse(now, hello.bytes, reason); };
  const auto pattern = static_cast<Pattern>(hello.bytes[wire::kHeaderSize]);
  const bool by_public_key = pattern == Pattern::kPublicKey && options_.private_key;
  if (!by_public_key && !(pattern == Pattern::kSharedKey && options_.shared_key))
    return refused(wire::Refusal::kKey);

  // A shared key is checked by hashing alone, so strangers cannot use up its allowance of key exchanges.
  if (by_public_key && !public_key_exchanges_.allows(now, kKeyExchangesPerSecond)) return 0;
  crypto::Noise noise = start_noise(options_, false, pattern, header.connection, environment_.entropy);
  const auto payload = noise.read(hello.bytes.subspan(kMessageOffset));
  if (!payload || (by_public_key && !options_.admit(noise.peer_key()))) return refused(wire::Refusal::kKey);
  auto peer = wire::read_parameters(*payload);
  if (!peer) return 0;
  if (peer->application != options_.application) return refused(wire::Refusal::kApplication);
  wire::Parameters own = own_parameters(options_, environment_, 0);
  const auto cipher = choose_cipher(own.ciphers & peer->ciphers);
  if (!cipher) return refused(wire::Refusal::kCipher);
  if (!by_public_key && !shared_key_exchanges_.allows(now, kKeyExchangesPerSecond)) return 0;
  const auto id = make_room(now) ? choose_id() : std::nullopt;
  if (!id) return 0;

  own.connection = *id;
  own.ciphers = cipher_bit(*cipher);
  std::array<std::uint8_t, wire::kMaxParametersSize> answer{};
  wire::Writer out(answer);
  write_parameters(out, own);
  auto message = noise.write(out.written());
  if (!message) return refused(wire::Refusal::kKey);

  HalfOpen& client = half_open_[*id];
  client = {
      .ephemeral = ephemeral_of(hello.bytes),
      .client_id = header.connection,
      .welcomed_at = now,
      .welcome = std::move(*message),
      .connection = std::make_unique<Connection>(now, hello.route, options_, environment_,
                                                 agree(noise, pattern, *id, std::move(*peer), *cipher))};
  by_ephemeral_[client.ephemeral] = *id;
  by_age_.emplace(now, *id);
  return welcome(client, header.number);
}

std::size_t Acceptor::welcome(const HalfOpen& client, std::uint32_t attempt) {
  wire::Writer out(reply_);
  write_header(out, {.type = wire::PacketType::kWelcome, .connection = client.client_id, .number = attempt});
  out.bytes(client.welcome);
  return out.size();
}

std::size_t Acceptor::refuse(Time now, Bytes hello, wire::Refusal reason) {
  if (!refusals_.allows(now, kRefusalsPerSecond)) return 0;
  wire::Writer out(reply_);
  write_refusal(out, hello, reason);
  return out.size();
}

std::unique_ptr<Connection> Acceptor::promote(Time now, const Datagrams& datagram) {
  const auto header = wire::read_header(datagram.bytes);
  const auto found = header ? half_open_.find(header->connection) : half_open_.end();
  if (found == half_open_.end()) return nullptr;
  found->second.connection->receive(now, datagram);
  if (!found->second.connection->established()) return nullptr;
  auto connection = std::move(found->second.connection);
  forget(header->connection);
  return connection;
}

bool Acceptor::make_room(Time now) {
  if (half_open_.size() < kMaxHalfOpen) return true;
  if (now - by_age_.begin()->first < kShortestStay) return false;
  forget(by_age_.begin()->second);
  return true;
}

std::optional<wire::ConnectionId> Acceptor::choose_id() const {
  for (int attempt = 0; attempt < kIdAttempts; ++attempt) {
    const auto id = crypto::draw<wire::ConnectionId>(environment_.entropy);
    if (!half_open_.contains(id) && (!is_usable_ || is_usable_(id))) return id;
  }
  return std::nullopt;
}

void Acceptor::forget(wire::ConnectionId id) {
  const auto client = half_open_.extract(id);
  by_ephemeral_.erase(client.mapped().ephemeral);
  by_age_.erase({client.mapped().welcomed_at, id});
}

}  // namespace haul::core
