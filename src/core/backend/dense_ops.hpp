#pragma once

#include <optional>
#include <vector>

#include "linalg/block.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// Dense linear algebra in a back end's memory: its BLAS and LAPACK.
///
/// `cholesky` and the three eigensolvers read only the lower triangle of their symmetric matrix.
class DenseOps : NonMovable {
 public:
  virtual ~DenseOps() = default;

  /// Whether the back end's operations may be called from several threads at once.
  [[nodiscard]] virtual bool is_thread_safe() const { return false; }

  /// GEMM: result = alpha left right + beta result.
  virtual void multiply(Operand left, Operand right, Block result, AlphaBeta scalars) = 0;
  /// SYRK: result = factor factor', with both triangles written.
  virtual void gram(Operand factor, Block result) = 0;
  /// square = square + square'.
  virtual void add_own_transpose(Block square) = 0;
  /// The dot product of two single columns.
  virtual double dot(ConstBlock left, ConstBlock right) = 0;
  /// result = alpha values + beta result.
  virtual void axpby(ConstBlock values, Block result, AlphaBeta scalars) = 0;

  /// Replaces the lower triangle by its Cholesky factor. False if it is not positive definite.
  [[nodiscard]] virtual bool cholesky(Block matrix) = 0;
  /// Returns the `vectors.cols` largest eigenvalues, descending, and writes their eigenvectors.
  virtual std::vector<double> leading_eigenpairs(ConstBlock matrix, Block vectors) = 0;
  /// The `count` largest eigenvalues, to a relative error of 1e-8. This is quicker than
  /// `leading_eigenpairs`, but may miss the second copy of a repeated eigenvalue. A back end
  /// that has no quicker way returns nothing.
  virtual std::optional<std::vector<double>> estimate_eigenvalues(ConstBlock matrix,
                                                                  Index count) = 0;
  /// The number of eigenvalues above `bound`. The matrix is overwritten.
  virtual Index count_eigenvalues_above(Block matrix, double bound) = 0;
};

}  // namespace tailcov::detail
