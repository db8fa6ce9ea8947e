#include "base/range_set.hpp"

#include <algorithm>

namespace haul {

Range RangeSet::insert(Range added) {
  if (!empty()) {
    Range& last = nodes_.rbegin()->range;
    if (last.end == added.begin) {
      last.end = added.end;
      value_count_ += added.size();
      return last;
    }
  }
  auto node = nodes_.lower_bound({{.end = added.begin}});
  if (node == nodes_.end() || node->range.begin > added.end) {
    nodes_.insert(node, {added});
    value_count_ += added.size();
    return added;
  }
  Range merged{std::min(added.begin, node->range.begin), std::max(added.end, node->range.end)};
  for (auto next = std::next(node); next != nodes_.end() && next->range.begin <= merged.end;) {
    merged.end = std::max(merged.end, next->range.end);
    value_count_ -= next->range.size();
    next = nodes_.erase(next);
  }
  value_count_ += merged.size() - node->range.size();
  return node->range = merged;
}

void RangeSet::erase(Range removed) {
  if (removed.empty()) return;
  auto node = first_ending_after(removed.begin);
  while (node != nodes_.end() && node->range.begin < removed.end) {
    const Range below{node->range.begin, removed.begin};
    const Range above{removed.end, node->range.end};
    value_count_ -= std::min(removed.end, above.end) - std::max(removed.begin, below.begin);
    if (!above.empty()) {
      node->range = above;
      if (!below.empty()) nodes_.insert(node, {below});
      return;
    }
    if (below.empty()) {
      node = nodes_.erase(node);
    } else {
      (node++)->range = below;
    }
  }
}

Range RangeSet::first_missing(Range within) const {
  if (empty() || within.begin >= back().end) return within;
  auto node = first_ending_after(within.begin);
  if (node->range.begin <= within.begin) within.begin = (node++)->range.end;
  if (node != nodes_.end()) within.end = std::min(within.end, node->range.begin);
  return within.empty() ? Range{} : within;
}

}  // namespace haul
