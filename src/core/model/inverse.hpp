#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "core/model/factorisation.hpp"

namespace tailcov::detail {

/// Replaces columns by covariance^-1 columns.
using CovarianceSolve = std::function<void(Block)>;

/// The inverse of a model's scatter, restricted to its columns of nonzero variance. The parts must
/// outlive it. With several ranks it never uses a dense factor, and each rank passes its own rows
/// of the right-hand sides.
class Inverse {
 public:
  /// `expected_columns` is the number of right-hand sides to come, which decides how to factorise.
  Inverse(Runtime& runtime, const ModelParts& parts, Index expected_columns = 1,
          Reuse reuse = Reuse::many_solves);

  /// Whether solving for this many columns is quicker with a dense factor than with the sparse
  /// residual.
  static bool repays_dense_factor(const SparseMatrix& residual, Index columns);

  /// Replaces the columns by scatter^-1 columns, each to a relative residual of 1e-10, or throws
  /// `NumericalError`.
  void solve(Runtime& runtime, Block columns) const;

  [[nodiscard]] LogDeterminant log_determinant(Runtime& runtime) const;
  /// The number of columns of nonzero variance.
  [[nodiscard]] Index rank() const;

 private:
  /// Applies an approximate inverse in place, and returns false if it breaks down.
  using Approximation = std::function<bool(Block)>;

  void solve_batch(Runtime& runtime, Block columns) const;
  /// Iterative refinement, until the residual is small enough or stops halving. Returns whether it
  /// met the guarantee.
  bool refine(Runtime& runtime, const Approximation& approximation, ConstBlock targets,
              Block solutions) const;

  const ModelParts* parts_;
  std::vector<double> inverse_variances_;
  bool is_dense_;
  std::unique_ptr<Factorisation> factorisation_;
};

}  // namespace tailcov::detail
