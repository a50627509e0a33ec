#include "core/sparse.hpp"

#include <algorithm>

namespace tailcov::detail {

void resize_entries(Runtime& runtime, SparseMatrix& matrix, Index entries, Reservation& held) {
  constexpr Index kWorthTwoThreads = Index{1} << 18;
  held.resize(sparse_bytes(entries));
  runtime.for_ranges(2, entries < kWorthTwoThreads ? 2 : 1, [&](Index begin, Index end) {
    if (begin == 0) resize_on_huge_pages(matrix.columns, entries);
    if (end == 2) resize_on_huge_pages(matrix.values, entries);
  });
}

SparseMatrix identity_times(double value, Index size) {
  return {.row_starts = all_indices(size + 1),
          .columns = all_indices(size),
          .values = std::vector(size, value)};
}

SparseMatrix full_symmetric(Runtime& runtime, ConstBlock lower, Reservation& held) {
  const Index size = lower.rows;
  SparseMatrix matrix;
  resize_entries(runtime, matrix, size * size, held);
  for (Index row = 0; row < size; ++row) {
    matrix.row_starts.push_back((row + 1) * size);
    for (Index col = 0; col < size; ++col) {
      matrix.columns[row * size + col] = col;
      matrix.values[row * size + col] = lower(std::max(row, col), std::min(row, col));
    }
  }
  return matrix;
}

double entry(const SparseMatrix& matrix, Index row, Index col) {
  const auto end = matrix.columns.begin() + matrix.row_starts[row + 1];
  const auto found = std::lower_bound(matrix.columns.begin() + matrix.row_starts[row], end, col);
  return found != end && *found == col ? matrix.values[found - matrix.columns.begin()] : 0;
}

std::vector<double> diagonal(const SparseMatrix& matrix) {
  std::vector<double> values(size_of(matrix));
  for (Index j = 0; j < size_of(matrix); ++j) values[j] = entry(matrix, j, j);
  return values;
}

void multiply(Runtime& runtime, const SparseMatrix& matrix, ConstBlock columns, Block result) {
  const Index size = size_of(matrix);
  const Index work_per_row = (1 + std::ssize(matrix.values) / size) * columns.cols;
  runtime.for_ranges(size, columns_per_task(work_per_row), [&](Index begin, Index end) {
    for (Index k = 0; k < columns.cols; ++k) {
      const double* column = columns.column(k);
      for (Index row = begin; row < end; ++row) {
        double sum = 0;
        for (Index at = matrix.row_starts[row]; at < matrix.row_starts[row + 1]; ++at) {
          sum += matrix.values[at] * column[matrix.columns[at]];
        }
        result(row, k) = sum;
      }
    }
  });
}

void add_to(const SparseMatrix& matrix, Block dense) {
  for (Index row = 0; row < size_of(matrix); ++row) {
    for (Index at = matrix.row_starts[row]; at < matrix.row_starts[row + 1]; ++at) {
      dense(matrix.columns[at], row) += matrix.values[at];
    }
  }
}

}  // namespace tailcov::detail
