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

/// The folds of step VI. The data must be in units of its noise, and outlive this. Each fold is
/// centred by its training rows' least-squares multiple of `intercept`. `gram` is the data's
/// `smaller_gram_matrix`. For wide data, all comes from that.
class Folds {
 public:
  Folds(BackendView<DenseOps, ColumnOps> backend, ConstBlock data, ConstBlock gram,
        std::span<const double> intercept, Index ranks);

  [[nodiscard]] HeldOutSquares squares() const;

  /// Each row's squared Mahalanobis distance in the fold that holds it out. The variance is
  /// along[k] along that fold's k-th eigenvector, and `rest` in the other directions.
  [[nodiscard]] std::vector<double> distances(std::span<const double> along, double rest) const;

  /// What is kept of one fold.
  struct Result {
    HeldOutSquares squares;
    /// For wide data, the held-out rows' scores. For tall data, the eigenvectors, which give them.
    /// A rank with no direction has a column of zeros.
    Array by_rank;
    /// For wide data, the held-out rows' squared norms.
    std::vector<double> norms{};
    /// For tall data, the training mean.
    Array mean{};
  };

 private:
  BackendView<DenseOps, ColumnOps> backend_;
  ConstBlock data_;
  std::span<const double> intercept_;
  bool is_wide_;
  std::vector<Result> folds_;
};

/// An upper bound on its memory.
std::int64_t fold_bytes(BackendView<DenseOps> backend, Index rows, Index cols);

}  // namespace tailcov::detail
