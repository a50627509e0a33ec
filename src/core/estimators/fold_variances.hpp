#pragma once

// Cross-validated eigenvalues: the variance of held-out rows along the training rows' eigenvectors.

#include <span>
#include <vector>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

/// Sums of squares of the held-out rows, over all of the folds.
struct HeldOutSquares {
  /// Along the training rows' eigenvector of each rank.
  std::vector<double> along;
  /// In all directions together.
  double total = 0;
};

/// The data must be in units of its noise. Each fold is centred by its training rows' least-squares
/// multiple of `intercept`. `gram` is the data's `smaller_gram_matrix`. For wide data, all comes
/// from that.
HeldOutSquares held_out_squares(BackendView<DenseOps, ColumnOps> backend, ConstBlock data,
                                ConstBlock gram, std::span<const double> intercept, Index ranks);

/// An upper bound on its memory.
std::int64_t fold_bytes(BackendView<DenseOps> backend, Index rows, Index cols);

}  // namespace tailcov::detail
