#include "linalg/tridiagonal_form.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "linalg/blas.hpp"
#include "linalg/dense.hpp"
#include "linalg/tridiagonal_eigenpairs.hpp"

namespace tailcov::detail::dense {
namespace {

// DSYTRD's blocked algorithm for T = Q'AQ. Each Householder reflector I - tau v v' changes A by
// -(v w' + w v'). Those terms are kept aside for a panel of columns, and then applied together.
class Reduction {
 public:
  Reduction(Runtime& runtime, Block matrix)
      : runtime_(runtime),
        matrix_(matrix),
        form_{.diagonal = std::vector<double>(matrix.rows),
              .off_diagonal = std::vector<double>(matrix.rows)},
        taus_(matrix.rows),
        left_(allocate(runtime, matrix.rows, 2 * kWidth)),
        right_(allocate(runtime, matrix.rows, 2 * kWidth)) {
    const Index size = matrix.rows;
    for (Index first = 0; first < size; first += kWidth) {
      const Index end = std::min(first + kWidth, size);
      for (Index col = first; col < end; ++col) reduce_column(first, col);
      const Index rest = size - end;
      lower_product(runtime, left_.row_range(end, rest), transposed(right_.row_range(end, rest)),
                    matrix.block(end, end, rest, rest), {.alpha = -1, .beta = 1});
      runtime.poll();
    }
  }

  [[nodiscard]] const Tridiagonal& form() const { return form_; }

  // columns = Q columns.
  void transform_back(Block columns) const {
    runtime_.for_ranges(columns.cols, 64, [&](Index begin, Index end) {
      blas::ormtr(matrix_, taus_.data(), columns.column_range(begin, end - begin));
    });
  }

 private:
  static constexpr Index kWidth = 16;
  using Coefficients = std::array<double, 2 * kWidth>;

  // The panel starts at column `first`. The reflector's vector is left in the column, as by LAPACK.
  void reduce_column(Index first, Index col) {
    const Index size = matrix_.rows;
    const Index terms = 2 * (col - first);
    const Index below = size - col - 1;
    double* const column = matrix_.column(col);
    Coefficients coefficients{};
    for (Index k = 0; k < terms; ++k) coefficients[k] = -right_(col, k);
    blas::add_gemv(left_.block(col, 0, below + 1, terms), coefficients.data(), column + col);
    form_.diagonal[col] = column[col];
    if (below == 0) return;
    const double tau = taus_[col] = blas::larfg({column + col + 1, column + size});
    form_.off_diagonal[col] = std::exchange(column[col + 1], 1);

    // With zeros above v, the product can start at the panel's first row, which is aligned.
    double* const v = left_.column(terms);
    double* const w = left_.column(terms + 1);
    std::fill(v + first, v + col + 1, 0.0);
    std::copy(column + col + 1, column + size, v + col + 1);
    symmetric_times(runtime_, matrix_.block(first, first, size - first, size - first), v + first,
                    w + first);
    coefficients = {};
    blas::add_gemv(transposed(right_.block(col + 1, 0, below, terms)), v + col + 1,
                   coefficients.data());
    for (double& coefficient : coefficients) coefficient = -coefficient;
    blas::add_gemv(left_.block(col + 1, 0, below, terms), coefficients.data(), w + col + 1);
    const double along = tau / 2 * dot(w + col + 1, v + col + 1, below);
    for (Index i = col + 1; i < size; ++i) w[i] = tau * (w[i] - along * v[i]);
    std::copy_n(w + col + 1, below, &right_(col + 1, terms));
    std::copy_n(v + col + 1, below, &right_(col + 1, terms + 1));
  }

  Runtime& runtime_;
  Block matrix_;
  Tridiagonal form_;
  std::vector<double> taus_;
  // The panel's terms are left_ right_', with the columns v, w, v, w... and w, v, w, v...
  Array left_;
  Array right_;
};

}  // namespace

std::vector<double> eigenpairs_by_reduction(Runtime& runtime, Block matrix, Block vectors) {
  if (vectors.cols == 0) return {};
  const Reduction reduction(runtime, matrix);
  std::vector<double> values = largest_eigenpairs(runtime, reduction.form(), vectors);
  reduction.transform_back(vectors);
  return values;
}

}  // namespace tailcov::detail::dense
