#pragma once

// Shorthands for a back end's operations, most of which allocate their own result.

#include <span>
#include <vector>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

/// A copy of `values` in the back end's memory.
inline Array uploaded(BackendView<> backend, const MatrixView& values) {
  Array array = backend.memory().allocate(values.rows(), values.cols());
  backend.memory().upload(values, array);
  return array;
}

/// A copy of the block on the host.
inline Matrix downloaded(BackendView<> backend, ConstBlock block) {
  Matrix matrix(block.rows, block.cols);
  backend.memory().download(block, block_of(matrix));
  return matrix;
}

/// The diagonal of a square block, on the host.
inline std::vector<double> diagonal_on_host(BackendView<> backend, Block square) {
  std::vector<double> values(square.cols);
  backend.memory().download(diagonal_of(square), {values.data(), 1, square.cols, 1});
  return values;
}

/// Copies between two blocks of the back end's memory.
inline void copy_block(BackendView<> backend, ConstBlock from, Block to) {
  backend.memory().upload(backend.memory().view(from), to);
}

/// A second copy of a block of the back end's memory.
inline Array copied(BackendView<> backend, ConstBlock block) {
  return uploaded(backend, backend.memory().view(block));
}

/// The matrix product left right.
inline Array product(BackendView<DenseOps> backend, Operand left, Operand right) {
  Array result = backend.memory().allocate(left.rows(), right.cols());
  backend.dense().multiply(left, right, result, {});
  return result;
}

/// A matrix in the back end's memory times a vector on the host. The result is on the host.
inline std::vector<double> times(BackendView<DenseOps> backend, Operand matrix,
                                 std::span<const double> column) {
  std::vector<double> result(matrix.rows());
  backend.memory().download(product(backend, matrix, uploaded(backend, column)), column_of(result));
  return result;
}

/// factor factor'.
inline Array gram_matrix(BackendView<DenseOps> backend, Operand factor) {
  Array result = backend.memory().allocate(factor.rows(), factor.rows());
  backend.dense().gram(factor, result);
  return result;
}

}  // namespace tailcov::detail
