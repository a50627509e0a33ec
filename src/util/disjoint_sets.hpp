#pragma once

#include <vector>

#include "util/sizes.hpp"

namespace tailcov::detail {

/// Union-find on the items 0 to count - 1.
class DisjointSets {
 public:
  explicit DisjointSets(Index count) : parents_(all_indices(count)), sizes_(count, 1) {}

  /// The item that stands for this one's set.
  Index root(Index item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }
  Index size(Index item) { return sizes_[root(item)]; }

  /// Joins the two items' sets. False if they were one already.
  bool join(Index first, Index second) {
    first = root(first);
    second = root(second);
    if (first == second) return false;
    parents_[first] = second;
    sizes_[second] += sizes_[first];
    return true;
  }

 private:
  std::vector<Index> parents_;
  std::vector<Index> sizes_;
};

}  // namespace tailcov::detail
