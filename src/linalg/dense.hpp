#pragma once

// Multithreaded dense algebra on host blocks. Results have the same bits for any number of threads.

#include <cmath>
#include <span>
#include <vector>

#include "linalg/block.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::dense {

/// A host array whose values are uninitialised, and whose column padding is zero.
Array allocate(Runtime& runtime, Index rows, Index cols);

/// Copies a view of host memory, of any type and order.
void copy(Runtime& runtime, const MatrixView& from, Block to);

inline MatrixView view(ConstBlock block) {
  return {block.data, block.rows, block.cols, Order::column_major, block.stride};
}

/// Multiplies entry (i, j) by by_row[i] by_column[j]. An empty list stands for ones.
void scale(Runtime& runtime, Block block, std::span<const double> by_row,
           std::span<const double> by_column);

/// result = alpha left right + beta result.
void multiply(Runtime& runtime, Operand left, Operand right, Block result, AlphaBeta scalars = {});

/// `multiply` for the lower triangle of a square result. Entries above it may be overwritten.
void lower_product(Runtime& runtime, Operand left, Operand right, Block result, AlphaBeta scalars);

/// Up to this size, a product with a vector is too short to share among threads. So an eigenproblem
/// runs mostly on one.
constexpr Index kLargestSerialMatrix = 600;

/// result = matrix vector, for a symmetric matrix that is given by its lower triangle.
void symmetric_times(Runtime& runtime, ConstBlock matrix, const double* vector, double* result);

/// result = left right, where that is known to be symmetric. Only the lower triangle is computed,
/// and it is copied to the upper.
void symmetric_product(Runtime& runtime, Operand left, Operand right, Block result);

/// result = factor x factor', both triangles.
inline void gram(Runtime& runtime, Operand factor, Block result) {
  symmetric_product(runtime, factor, factor.flipped(), result);
}

/// Replaces the lower triangle by its Cholesky factor. False if it is not positive definite.
[[nodiscard]] bool cholesky(Runtime& runtime, Block matrix);

/// ln det (L L'), for a Cholesky factor L.
inline double cholesky_log_determinant(ConstBlock factor) {
  double sum = 0;
  for (Index j = 0; j < factor.rows; ++j) sum += 2 * std::log(factor(j, j));
  return sum;
}

/// 1 / value for each value, but 0 where the value is 0.
inline std::vector<double> reciprocals(std::vector<double> values) {
  for (double& value : values) value = value == 0 ? 0 : 1 / value;
  return values;
}

inline double dot(const double* left, const double* right, Index count) {
  double sum = 0;
#pragma omp simd simdlen(8) reduction(+ : sum)
  for (Index i = 0; i < count; ++i) sum += left[i] * right[i];
  return sum;
}

/// result = alpha values + beta result.
inline void axpby(ConstBlock values, Block result, AlphaBeta scalars) {
  for (Index j = 0; j < result.cols; ++j) {
    for (Index i = 0; i < result.rows; ++i)
      result(i, j) =
          scalars.alpha * values(i, j) + (scalars.beta == 0 ? 0 : scalars.beta * result(i, j));
  }
}

}  // namespace tailcov::detail::dense
