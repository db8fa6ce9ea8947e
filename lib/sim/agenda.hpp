#pragma once

#include <bit>
#include <cstddef>
#include <vector>

#include "base/units.hpp"

namespace haul::sim {

// A deadline for each of a fixed set of actors, as a tournament tree. The lower number wins a tie.
class Agenda {
 public:
  struct Entry {
    Time due = kNever;
    std::size_t actor = 0;
  };

  explicit Agenda(std::size_t actors) : leaves_(std::bit_ceil(actors)), tree_(2 * leaves_) {}

  Entry next() const { return tree_[1]; }
  void set(std::size_t actor, Time due) {
    std::size_t node = leaves_ + actor;
    if (tree_[node].due == due) return;
    tree_[node] = {due, actor};
    for (node /= 2; node > 0; node /= 2) {
      tree_[node] = tree_[2 * node + (tree_[2 * node + 1].due < tree_[2 * node].due ? 1 : 0)];
    }
  }

 private:
  std::size_t leaves_;
  std::vector<Entry> tree_;
};

}  // namespace haul::sim
