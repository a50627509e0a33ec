#include "core/threshold/local_shrinkage.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/threshold/definiteness.hpp"
#include "linalg/blas.hpp"
#include "util/disjoint_sets.hpp"

namespace tailcov::detail {
namespace {

// A component is small if it has at most this many columns, and at most a quarter of all.
constexpr Index kMaxComponent = 20;
// The pairs are examined on the host only if there are at most this many for each column.
constexpr Index kMaxPairsPerColumn = 10;
// The least eigenvalue that a small component is given.
constexpr double kMendedEigenvalue = kMinEigenvalue + 0.001;

// The correlation matrix I + A of one component has the least eigenvalue 1 - m, where m is the
// largest of -A. Multiplying A by f^2 makes that 1 - f^2 m. Each edge's `mean` is its entry of A.
void mend_component(const std::vector<Pair>& edges, std::vector<double>& factors) {
  std::map<Index, Index> places;
  for (const Pair& edge : edges) {
    places.emplace(edge.row, std::ssize(places));
    places.emplace(edge.col, std::ssize(places));
  }
  Matrix negated(std::ssize(places), std::ssize(places));
  for (const Pair& edge : edges) {
    negated(places[edge.row], places[edge.col]) = -edge.mean;
    negated(places[edge.col], places[edge.row]) = -edge.mean;
  }
  Matrix vector(negated.rows(), 1);
  const double largest = blas::syevr(block_of(negated), block_of(vector))[0];
  if (1 - largest > kMinEigenvalue) return;
  for (const auto& [col, place] : places)
    factors[col] = std::sqrt((1 - kMendedEigenvalue) / largest);
}

}  // namespace

std::vector<double> LocalShrinkage::factors_at(Index grid_index) {
  const Index cols = comm_.sum(path_->own_cols());
  const Index small = std::min(kMaxComponent, cols / 4);
  if (small < 2) return {};
  const double level = path_->level(grid_index);
  const auto gather = [&](double least) {
    return path_->gather(comm_, {.level = level, .least = least}, kMaxPairsPerColumn);
  };
  if (!every_edge_) every_edge_ = gather(0);
  std::vector<Pair> edges =
      every_edge_ ? *every_edge_ : gather(kNearDuplicate).value_or(std::vector<Pair>{});
  std::erase_if(edges, [&](const Pair& edge) { return !survives(edge, level); });

  std::vector factors(cols, 1.0);
  DisjointSets components(cols);
  for (const Pair& edge : edges) components.join(edge.row, edge.col);
  std::map<Index, std::vector<Pair>> small_components;
  for (Pair edge : edges) {
    edge.mean = shrunk(edge, level, rule_);
    if (every_edge_ && components.size(edge.row) <= small) {
      small_components[components.root(edge.row)].push_back(edge);
    } else {
      const double factor = std::sqrt(kNearDuplicate / std::abs(edge.mean));
      for (const Index col : {edge.row, edge.col}) factors[col] = std::min(factors[col], factor);
    }
  }
  for (const auto& [root, own_edges] : small_components) mend_component(own_edges, factors);
  if (std::ranges::min(factors) == 1) factors.clear();
  return comm_.broadcast(std::move(factors));
}

}  // namespace tailcov::detail
