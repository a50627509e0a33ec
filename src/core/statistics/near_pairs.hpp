#pragma once

#include <span>
#include <vector>

#include "core/backend/distributed.hpp"

namespace tailcov::detail {

constexpr double pair_count(Index rows) { return to_double(rows) * to_double(rows - 1) / 2; }

/// The part of Kendall's sum that comes from the pairs of near rows, which the Laplacian leaves
/// out.
struct NearPairSum {
  /// A matrix E such that E'E is the sum of d d' / |d|^2 over the pairs' differences d. It has
  /// fewer rows than the pairs have distinct ones.
  Array root;
  /// The number of pairs of equal rows. They add nothing to the sum.
  Index equal;
};

NearPairSum sum_near_pairs(BackendView<DenseOps, ColumnOps, KendallOps> backend, ConstBlock data,
                           std::span<const double> squared_norms,
                           const std::vector<RowPair>& pairs);

}  // namespace tailcov::detail
