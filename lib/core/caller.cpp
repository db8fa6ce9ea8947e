#include "core/caller.hpp"

#include <stdexcept>

#include "haul/error.hpp"

namespace haul::core {
namespace {

// Hellos go out at 0, 50, 150, 300, 500 ms and so on: a repeat is cheap, and a lost second is not.
constexpr Duration kRetryStep = 50ms;
constexpr Duration kLongestRetry = 500ms;
constexpr std::size_t kTimedAttempts = 64;
// A hello that was damaged on its way is refused too, and anyone on the path can forge a refusal.
// So it takes several, and a true welcome still gets this long to arrive.
constexpr unsigned kConvincingRefusals = 4;
constexpr Duration kRefusalGrace = 700ms;

}  // namespace

Caller::Caller(Time now, const Options& options, wire::ConnectionId id, std::size_t hello_size,
               const Environment& environment)
    : pattern_(options.server_key ? crypto::Pattern::kPublicKey : crypto::Pattern::kSharedKey),
      offer_(own_parameters(options, environment, id)),
      noise_(start_noise(options, true, pattern_, id, environment.entropy)),
      next_hello_at_(now),
      give_up_at_(now + options.connect_timeout),
      error_(Error::kNoAnswer) {
  std::vector<std::uint8_t> payload(hello_size - wire::kHeaderSize - 1 -
                                    crypto::Noise::first_overhead(pattern_));
  wire::Writer out(payload);
  write_parameters(out, offer_);
  auto message = noise_.write(payload);
  if (!message) throw std::invalid_argument("server_key is not a usable public key");
  message_ = std::move(*message);
}

std::size_t Caller::transmit(Time now, MutableBytes buffer) {
  if (now < next_hello_at_) return 0;
  wire::Writer out(buffer);
  write_header(out,
               {.type = wire::PacketType::kHello, .connection = offer_.connection, .number = attempt_count_});
  out.fixed(static_cast<std::uint8_t>(pattern_));
  out.bytes(message_);
  if (attempts_.size() < kTimedAttempts) attempts_.push_back(now);
  next_hello_at_ = now + std::min<Duration>(++attempt_count_ * kRetryStep, kLongestRetry);
  return out.size();
}

std::optional<Agreement> Caller::receive(Time now, const wire::Header& header, Bytes datagram) {
  const Bytes body = datagram.subspan(wire::kHeaderSize);
  if (header.type == wire::PacketType::kRefusal && !body.empty()) on_refusal(now, body[0]);
  if (header.type != wire::PacketType::kWelcome) return std::nullopt;

  crypto::Noise noise = noise_;
  const auto payload = noise.read(body);
  auto peer = payload ? wire::read_parameters(*payload) : std::nullopt;
  const auto cipher = peer ? choose_cipher(peer->ciphers & offer_.ciphers) : std::nullopt;
  if (!cipher || peer->application != offer_.application) return std::nullopt;
  rtt_ = header.number < attempts_.size() ? now - attempts_[header.number] : kLongestRetry;
  return agree(noise, pattern_, offer_.connection, std::move(*peer), *cipher);
}

void Caller::on_refusal(Time now, std::uint8_t reason) {
  switch (static_cast<wire::Refusal>(reason)) {
    case wire::Refusal::kKey: error_ = Error::kWrongKey; break;
    case wire::Refusal::kVersion: error_ = Error::kWrongVersion; break;
    case wire::Refusal::kApplication: error_ = Error::kWrongApplication; break;
    case wire::Refusal::kCipher: error_ = Error::kNoCommonCipher; break;
    case wire::Refusal::kBusy: error_ = Error::kBusy; break;
    default: return;
  }
  if (++refusals_ == kConvincingRefusals) give_up_at_ = std::min(give_up_at_, now + kRefusalGrace);
}

std::error_code Caller::failure(Time now) const { return now >= give_up_at_ ? error_ : std::error_code(); }

}  // namespace haul::core
