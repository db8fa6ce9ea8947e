#pragma once

#include <cstdint>
#include <set>

namespace haul {

// From `begin` up to, but without, `end`.
struct Range {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  bool empty() const { return begin >= end; }
  std::uint64_t size() const { return end - begin; }
  friend bool operator==(const Range&, const Range&) = default;
};

// Integers, kept as ranges that neither touch nor overlap. Growing the last range takes constant time and
// no allocation; all else is logarithmic. Its users bound the number of ranges.
class RangeSet {
  // Changing a range in place never changes the order.
  struct Node {
    mutable Range range;
    bool operator<(const Node& other) const { return range.end < other.range.end; }
  };

 public:
  bool empty() const { return nodes_.empty(); }
  std::size_t range_count() const { return nodes_.size(); }
  std::uint64_t value_count() const { return value_count_; }
  Range front() const { return nodes_.begin()->range; }
  Range back() const { return nodes_.rbegin()->range; }

  // Gives the range that `added`, which is not empty, has become part of.
  Range insert(Range added);
  void erase(Range removed);
  void clear() { *this = RangeSet(); }

  bool contains(std::uint64_t value) const { return first_missing({value, value + 1}).empty(); }
  // The first stretch of `within` that the set lacks.
  Range first_missing(Range within) const;

  // Highest first, for as long as `visit` returns true.
  template <typename Visit>
  void visit_descending(Visit visit) const {
    for (auto node = nodes_.rbegin(); node != nodes_.rend() && visit(node->range);) ++node;
  }

 private:
  std::set<Node>::const_iterator first_ending_after(std::uint64_t value) const {
    return nodes_.upper_bound({{.end = value}});
  }

  std::set<Node> nodes_;
  std::uint64_t value_count_ = 0;
};

}  // namespace haul
