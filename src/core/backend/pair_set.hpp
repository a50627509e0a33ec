#pragma once

// The results of step V's scan, which stay in a back end's memory.

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/backend/pair.hpp"
#include "linalg/block.hpp"
#include "tailcov/options.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// A thresholded residual covariance, scaled to a unit diagonal.
///
/// With several ranks it holds only this rank's rows, and its columns are rotated so that this
/// rank's come first. The vectors that its functions take then have all p
/// entries, in that rotated order.
class SparseCorrelation : NonMovable {
 public:
  virtual ~SparseCorrelation() = default;

  /// The number of rows.
  [[nodiscard]] virtual Index size() const = 0;
  /// The number of stored entries, counting both triangles and the diagonal.
  [[nodiscard]] virtual Index entries() const = 0;
  /// The largest sum of a row's absolute values.
  virtual double largest_row_sum() = 0;
  /// result = matrix x columns.
  virtual void multiply(ConstBlock columns, Block result) = 0;
  /// Multiplies each entry (i, j) off the diagonal by factors[i] factors[j].
  virtual void shrink(std::span<const double> factors) = 0;
  /// Writes the matrix as a dense one, with `diagonal` in place of its unit diagonal.
  virtual void to_dense(double diagonal, Array& result) = 0;
  /// Moves the matrix to the host as a covariance: entry (i, j) is multiplied by sds[i] sds[j].
  /// Call it last. The result counts against the budget only while this object lives.
  virtual SparseMatrix release_rescaled(std::span<const double> sds) = 0;
};

/// The pairs that have survived a scan, with their moments, so that they can be thresholded at any
/// higher level without another scan.
class PairSet : NonMovable {
 public:
  virtual ~PairSet() = default;

  [[nodiscard]] virtual Index size() const = 0;
  [[nodiscard]] virtual std::vector<Pair> on_host() const = 0;
  /// The pairs that pass the filter, in any order, or nothing if they are more than `most`. The
  /// scan must be over.
  [[nodiscard]] virtual std::optional<std::vector<Pair>> select(PairFilter filter,
                                                                Index most) const = 0;
  /// Drops the pairs that do not survive at this level. The scan must not be over.
  virtual void prune(double level) = 0;
  /// The matrix of the pairs that survive at this level, shrunk by the rule. The scan must be over.
  [[nodiscard]] virtual std::unique_ptr<SparseCorrelation> correlations(
      double level, ThresholdRule rule) const = 0;
};

}  // namespace tailcov::detail
