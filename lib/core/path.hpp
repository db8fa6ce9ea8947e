// Where the peer is. Packets go to a new address only once it has answered a challenge, so that a forged
// source address cannot turn a sender against a bystander.
#pragma once

#include <optional>
#include <utility>

#include "base/datagram.hpp"
#include "crypto/entropy.hpp"

namespace haul::core {

class Path {
 public:
  struct Challenge {
    Route route;
    std::uint64_t token = 0;
  };

  explicit Path(const Route& route) : route_(route) {}

  const Route& route() const { return route_; }
  std::uint64_t changes() const { return changes_; }

  // Until a challenge is answered, nothing shows that the peer is where the route leads.
  void doubt() { is_proven_ = false; }
  bool is_proven() const { return is_proven_; }

  // For the newest authentic packet. A peer that moved gets no ACKs and so keeps sending: its packets
  // prompt the repeats of the challenge, and no timer is needed.
  void on_packet(Time now, const Route& from, Duration repeat_after, const crypto::Entropy& entropy) {
    if (from.remote == route_.remote) {
      if (route_.local != Address()) route_.local = from.local;
      if (is_proven_) return;
    }
    if (now < next_challenge_at_) return;
    if (!candidate_ || candidate_->route.remote != from.remote) {
      candidate_ = {.route = {from.remote, route_.local == Address() ? Address() : from.local},
                    .token = crypto::draw<std::uint64_t>(entropy)};
    }
    challenge_due_ = true;
    next_challenge_at_ = now + repeat_after;
  }

  std::optional<Challenge> take_challenge() {
    return std::exchange(challenge_due_, false) ? candidate_ : std::nullopt;
  }

  // Whether the peer is now on another host, and not just behind another port.
  bool on_response(std::uint64_t token) {
    if (!candidate_ || candidate_->token != token) return false;
    const bool new_host = candidate_->route.remote.ip != route_.remote.ip;
    if (candidate_->route.remote != route_.remote) ++changes_;
    route_ = std::exchange(candidate_, std::nullopt)->route;
    is_proven_ = true;
    return new_host;
  }

  void on_challenge(std::uint64_t token) { response_ = token; }
  bool has_response() const { return response_.has_value(); }
  std::uint64_t take_response() { return *std::exchange(response_, std::nullopt); }

 private:
  Route route_;
  bool is_proven_ = true;
  std::optional<Challenge> candidate_;
  bool challenge_due_ = false;
  Time next_challenge_at_;
  std::optional<std::uint64_t> response_;
  std::uint64_t changes_ = 0;
};

}  // namespace haul::core
