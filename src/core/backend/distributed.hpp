#pragma once

// Operations that sum over the data's columns, and so over the ranks.
//
// Each rank holds some of the columns of the n x p data, and the matching rows of anything that has
// a row for each column, such as eigenvectors. Everything else is replicated on all ranks.

#include <span>
#include <vector>

#include "core/backend/arrays.hpp"

namespace tailcov::detail {

/// p: the data's columns on all ranks together.
inline Index total_columns(BackendView<> backend, ConstBlock data) {
  return backend.comm().sum(data.cols);
}

/// Whether to work with n x n matrices, and not p x p ones. It is collective.
inline bool is_wide(BackendView<> backend, ConstBlock data) {
  return total_columns(backend, data) >= data.rows;
}

/// This rank's `count` rows of a matrix that has a row for each of the p columns.
Array own_rows(BackendView<> backend, Array whole, Index count);

/// Replaces each entry by its sum over the ranks.
Array allreduce_sum(BackendView<> backend, Array part);

/// Overwrites the values on every rank with rank 0's.
void broadcast(BackendView<> backend, Block values);

/// left right, where the inner dimension runs over the data's columns.
inline Array distributed_product(BackendView<DenseOps> backend, Operand left, Operand right) {
  return allreduce_sum(backend, product(backend, left, right));
}

/// The n x n Gram matrix YY' of the data Y.
inline Array distributed_gram(BackendView<DenseOps> backend, ConstBlock data) {
  return allreduce_sum(backend, gram_matrix(backend, data));
}

/// XX' for wide data, and X'X for tall data.
Array smaller_gram_matrix(BackendView<DenseOps> backend, ConstBlock data);

/// data x column, where each rank holds the entries of `column` for its own columns.
inline std::vector<double> distributed_times(BackendView<DenseOps> backend, ConstBlock data,
                                             std::span<const double> column) {
  return backend.comm().sums(times(backend, data, column));
}

/// `ColumnOps::squared_row_norms`, summed over the ranks.
inline std::vector<double> distributed_squared_row_norms(BackendView<ColumnOps> backend,
                                                         ConstBlock data, ConstBlock scores = {},
                                                         ConstBlock basis = {}) {
  return backend.comm().sums(backend.columns().squared_row_norms(data, scores, basis));
}

}  // namespace tailcov::detail
