// The reliable frames that carry no data: which wait to be sent, and which packets they went in.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "core/events.hpp"
#include "wire/frames.hpp"

namespace haul::core {

// A signal is kept without its value, so that a repeat carries the latest one. At most one of each kind
// waits for each stream.
class Signals {
 public:
  using Kind = wire::Signal::Kind;
  struct Subject {
    Kind kind = Kind::kCredit;
    StreamId stream = 0;
    friend auto operator<=>(const Subject&, const Subject&) = default;
  };

  void queue(Subject subject) { due_.insert(subject); }
  bool any_due() const { return !due_.empty(); }
  Subject take() { return due_.extract(due_.begin()).value(); }
  void on_sent(std::uint64_t packet, Subject subject) { sent_[packet].push_back(subject); }

  // Gives what a packet held, and forgets it.
  std::vector<Subject> settle(std::uint64_t packet) {
    auto node = sent_.extract(packet);
    return node ? std::move(node.mapped()) : std::vector<Subject>();
  }

 private:
  std::set<Subject> due_;
  std::map<std::uint64_t, std::vector<Subject>> sent_;
};

}  // namespace haul::core
