#pragma once

#include <vector>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail {

/// A factor F with F F' = S, for a sparse positive definite S whose Cholesky factor may fill in.
/// With S = D R D and a unit diagonal in R, F = D q(R). The polynomial q is the Chebyshev series of
/// the square root over R's spectrum, to a relative error of about 1e-6. S may have rows of zeros.
class SparseSquareRoot {
 public:
  /// The matrix must outlive it. Throws `NumericalError` unless it is safely positive definite.
  SparseSquareRoot(Runtime& runtime, const SparseMatrix& matrix);

  /// Replaces each row z' of the panel by (F z)'. It has `dense::kSparsePanel` rows, and no gaps.
  void apply(Runtime& runtime, Block panel) const;

 private:
  const SparseMatrix* matrix_;
  Reservation reserved_;
  std::vector<double> sds_;
  // R's entries.
  std::vector<double> correlations_;
  // The series is in (R - centre) / radius.
  double centre_ = 1;
  double radius_ = 0;
  std::vector<double> coefficients_;
};

}  // namespace tailcov::detail
