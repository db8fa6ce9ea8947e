// Why a connection ended, and telling the peer so.
#pragma once

#include <string>
#include <utility>

#include "base/text.hpp"
#include "haul/error.hpp"
#include "wire/frames.hpp"

namespace haul::core {

// A close is never acknowledged, so that a process can exit at once. It goes out several times instead,
// and again for a while if the peer shows that it has not heard.
class Ending {
 public:
  static constexpr unsigned kCopies = 3;
  static constexpr unsigned kMaxRepeats = 32;

  bool has_ended() const { return static_cast<bool>(error_); }
  std::error_code error() const { return error_; }
  const std::string& reason() const { return reason_; }
  bool is_over() const { return has_ended() && copies_due_ == 0 && answer_until_ == kNever; }

  void end(std::error_code error, std::string_view reason) {
    error_ = error;
    reason_ = reason.substr(0, wire::kMaxReasonSize);
  }
  void tell_peer(wire::Close::Kind kind, Time until) {
    kind_ = kind;
    copies_due_ = kCopies;
    answer_until_ = until;
  }
  bool is_reported() const { return reported_; }
  bool take_report() { return has_ended() && !std::exchange(reported_, true); }

  void on_peer_unaware() {
    if (answer_until_ == kNever || copies_due_ > 0 || repeats_ == kMaxRepeats) return;
    ++repeats_;
    copies_due_ = 1;
  }
  std::optional<wire::Close> take_farewell() {
    if (copies_due_ == 0) return std::nullopt;
    --copies_due_;
    return wire::Close{kind_, bytes_of(reason_)};
  }

  Time deadline() const { return answer_until_; }
  void on_timeout(Time now) {
    if (now >= answer_until_) answer_until_ = kNever;
  }

 private:
  std::error_code error_;
  std::string reason_;
  bool reported_ = false;
  wire::Close::Kind kind_ = wire::Close::Kind::kOrderly;
  unsigned copies_due_ = 0;
  unsigned repeats_ = 0;
  Time answer_until_ = kNever;
};

}  // namespace haul::core
