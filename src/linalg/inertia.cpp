#include "linalg/inertia.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/blas.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail::dense {

Index positive_pivots(ConstBlock factors, const std::vector<int>& pivots) {
  Index positive = 0;
  for (Index k = 0; k < factors.rows; ++k) {
    // A negative pivot starts a 2 x 2 block of D, which has one eigenvalue of each sign.
    const bool is_block = pivots[k] < 0;
    if (is_block || factors(k, k) > 0) ++positive;
    if (is_block) ++k;
  }
  return positive;
}

double log_abs_determinant(ConstBlock factors, const std::vector<int>& pivots) {
  double sum = 0;
  for (Index k = 0; k < factors.rows; ++k) {
    double determinant = factors(k, k);
    if (pivots[k] < 0) {
      determinant = determinant * factors(k + 1, k + 1) - std::pow(factors(k + 1, k), 2);
      ++k;
    }
    sum += std::log(std::abs(determinant));
  }
  return sum;
}

// By Haynsworth's formula, the inertia of [A B'; B C] is that of A plus that of C - B A^-1 B'.
// Pivoting within A alone lets that update run on all threads. If A is nearly singular the update
// would be inaccurate, so LAPACK then takes all that is left.
Index count_eigenvalues_above(Runtime& runtime, Block matrix, double bound) {
  constexpr Index kPivots = 128;
  constexpr double kMaxGrowth = 1e5;
  for (Index j = 0; j < matrix.rows; ++j) matrix(j, j) -= bound;
  Index positive = 0;
  while (matrix.rows > 3 * kPivots) {
    const Index rest = matrix.rows - kPivots;
    const Array factors = allocate(runtime, kPivots, kPivots);
    const Array inverse = allocate(runtime, kPivots, kPivots);
    for (Index j = 0; j < kPivots; ++j) {
      std::copy(matrix.column(j) + j, matrix.column(j) + kPivots, factors.column(j) + j);
      std::fill_n(inverse.column(j), kPivots, 0.0);
      inverse(j, j) = 1;
    }
    const std::vector<int> pivots = blas::sytrf(factors);
    runtime.for_ranges(kPivots, 16, [&](Index begin, Index end) {
      blas::sytrs(factors, pivots, inverse.column_range(begin, end - begin));
    });
    const auto is_moderate = [&](double entry) { return std::abs(entry * bound) < kMaxGrowth; };
    if (!std::all_of(inverse.data, inverse.column(kPivots), is_moderate)) break;
    positive += positive_pivots(factors, pivots);
    const ConstBlock below = matrix.block(kPivots, 0, rest, kPivots);
    const Array solved = allocate(runtime, rest, kPivots);
    multiply(runtime, below, inverse, solved);
    matrix = matrix.block(kPivots, kPivots, rest, rest);
    lower_product(runtime, solved, transposed(below), matrix, {.alpha = -1, .beta = 1});
  }
  return positive + positive_pivots(matrix, blas::sytrf(matrix));
}

}  // namespace tailcov::detail::dense
