// Rows in tight clusters have far more near pairs than there are rows. But each pair's difference
// is the sum of those along its path in a minimum spanning forest of the pairs. With the forest's
// unit differences as the rows of U, the pair's unit difference is U'c, and the sum over the pairs
// is U'AU with A = sum cc'. No edge on a pair's path is longer than the pair, so c's entries are at
// most 1 in size; and the edges are pairs themselves, so A - I is positive semi-definite. A is
// therefore well conditioned, whatever the distances.

#include "core/statistics/near_pairs.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "linalg/dense.hpp"
#include "util/disjoint_sets.hpp"

namespace tailcov::detail {
namespace {

struct NearPair {
  RowPair rows;
  double length;
};

class SpanningForest {
 public:
  // Kruskal's algorithm.
  SpanningForest(Index rows, std::vector<NearPair> pairs) {
    std::ranges::stable_sort(pairs, {}, &NearPair::length);
    DisjointSets trees(rows);
    std::multimap<Index, NearPair> by_row;
    for (const NearPair& pair : pairs) {
      if (!trees.join(pair.rows.first, pair.rows.second)) continue;
      by_row.emplace(pair.rows.first, pair);
      by_row.emplace(pair.rows.second, pair);
    }
    nodes_.resize(rows);
    for (const auto& [row, pair] : by_row) {
      if (nodes_[row].depth < 0) add_tree(row, by_row);
    }
  }

  // Each edge is a row and its parent.
  [[nodiscard]] const std::vector<RowPair>& edges() const { return edges_; }
  [[nodiscard]] const std::vector<double>& lengths() const { return lengths_; }

  // Sets `path` to the nonzero entries of the pair's c, each with its edge.
  void find_path(NearPair pair, std::vector<std::pair<Index, double>>& path) const {
    path.clear();
    auto& [first, second] = pair.rows;
    while (first != second) {
      const bool is_first_deeper = nodes_[first].depth >= nodes_[second].depth;
      Index& row = is_first_deeper ? first : second;
      const Index edge = nodes_[row].edge;
      path.emplace_back(edge, (is_first_deeper ? 1 : -1) * lengths_[edge] / pair.length);
      row = edges_[edge].second;
    }
  }

 private:
  struct Node {
    Index depth = -1;
    Index edge = 0;
  };

  void add_tree(Index root, const std::multimap<Index, NearPair>& by_row) {
    nodes_[root].depth = 0;
    for (std::vector pending{root}; !pending.empty();) {
      const Index parent = pending.back();
      pending.pop_back();
      for (auto [at, end] = by_row.equal_range(parent); at != end; ++at) {
        const Index child = at->second.rows.first + at->second.rows.second - parent;
        if (nodes_[child].depth >= 0) continue;
        nodes_[child] = {.depth = nodes_[parent].depth + 1, .edge = std::ssize(edges_)};
        edges_.push_back({child, parent});
        lengths_.push_back(at->second.length);
        pending.push_back(child);
      }
    }
  }

  std::vector<Node> nodes_;
  std::vector<RowPair> edges_;
  std::vector<double> lengths_;
};

// The Cholesky factor of A, with zeros above its diagonal.
Matrix path_factor(Runtime& runtime, const SpanningForest& forest,
                   const std::vector<NearPair>& pairs) {
  const Index size = std::ssize(forest.edges());
  Matrix sum(size, size);
  std::vector<std::pair<Index, double>> path;
  for (const NearPair& pair : pairs) {
    forest.find_path(pair, path);
    for (const auto& [j, right] : path) {
      for (const auto& [i, left] : path) sum(i, j) += left * right;
    }
  }
  if (!dense::cholesky(runtime, block_of(sum))) reject_laplacian();
  for (Index j = 1; j < size; ++j) std::fill_n(&sum(0, j), j, 0.0);
  return sum;
}

}  // namespace

NearPairSum sum_near_pairs(BackendView<DenseOps, ColumnOps, KendallOps> backend, ConstBlock data,
                           std::span<const double> squared_norms,
                           const std::vector<RowPair>& pairs) {
  const std::vector<double> distances =
      backend.comm().sums(backend.kendall().squared_distances(data, pairs));
  std::vector<NearPair> distinct;
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    if (distances[k] >
        kEqualRows * (squared_norms[pairs[k].first] + squared_norms[pairs[k].second]))
      distinct.push_back({.rows = pairs[k], .length = std::sqrt(distances[k])});
  }
  const Index equal = std::ssize(pairs) - std::ssize(distinct);
  if (distinct.empty()) return {.root = {}, .equal = equal};

  const SpanningForest forest(data.rows, distinct);
  const Index edges = std::ssize(forest.edges());
  const Array units = backend.memory().allocate(edges, data.cols);
  backend.kendall().row_differences(data, forest.edges(), units);
  backend.columns().scale(units, dense::reciprocals(forest.lengths()), {});
  const Reservation reserved(backend.runtime().budget(), bytes_of(edges, edges));
  const Array factor = uploaded(backend, path_factor(backend.runtime(), forest, distinct));
  return {.root = product(backend, transposed(factor), units), .equal = equal};
}

}  // namespace tailcov::detail
