#include "linalg/sparse.hpp"

#include <algorithm>

#include "linalg/dense.hpp"
#include "linalg/kernels/kernels.hpp"

namespace tailcov::detail {

// A vector zeroes its values on one thread, and most of that time would be page faults. So the
// pages are first mapped on all threads.
void resize_entries(Runtime& runtime, SparseMatrix& matrix, Index entries, Reservation& reserved) {
  reserved.resize(sparse_bytes(entries));
  const auto reserve = [&](auto& values) {
    constexpr Index kValuesPerTask = Index{1} << 18;
    values.reserve(entries);
    advise_huge_pages(values.data(), bytes_of(entries));
    runtime.for_ranges(entries, kValuesPerTask, [&](Index begin, Index end) {
      populate_pages(values.data() + begin, bytes_of(end - begin));
    });
  };
  reserve(matrix.columns);
  reserve(matrix.values);
  runtime.for_each(
      2, [&](Index k) { k == 0 ? matrix.columns.resize(entries) : matrix.values.resize(entries); });
}

SparseMatrix identity_times(double value, Shard rows) {
  SparseMatrix matrix{.row_starts = all_indices(rows.count + 1),
                      .columns = all_indices(rows.count),
                      .values = std::vector(rows.count, value)};
  renumber_columns(matrix, rows);
  return matrix;
}

SparseMatrix full_symmetric(Runtime& runtime, ConstBlock lower, Reservation& reserved) {
  const Index size = lower.rows;
  SparseMatrix matrix;
  resize_entries(runtime, matrix, size * size, reserved);
  for (Index row = 0; row < size; ++row) {
    matrix.row_starts.push_back((row + 1) * size);
    for (Index col = 0; col < size; ++col) {
      matrix.columns[row * size + col] = col;
      matrix.values[row * size + col] = lower(std::max(row, col), std::min(row, col));
    }
  }
  return matrix;
}

SparseMatrix principal_submatrix(const SparseMatrix& matrix, std::span<const Index> indices) {
  std::vector<Index> places(size_of(matrix), -1);
  for (Index k = 0; k < std::ssize(indices); ++k) places[indices[k]] = k;
  const bool keeps_order = std::ranges::is_sorted(indices);
  SparseMatrix result;
  std::vector<std::pair<Index, double>> entries;
  for (const Index row : indices) {
    entries.clear();
    for (Index at = matrix.row_starts[row]; at < matrix.row_starts[row + 1]; ++at) {
      if (const Index col = places[matrix.columns[at]]; col >= 0)
        entries.emplace_back(col, matrix.values[at]);
    }
    if (!keeps_order) std::ranges::sort(entries);
    for (const auto& [col, value] : entries) {
      result.columns.push_back(col);
      result.values.push_back(value);
    }
    result.row_starts.push_back(std::ssize(result.values));
  }
  return result;
}

double entry(const SparseMatrix& matrix, Index row, Index col) {
  const auto end = matrix.columns.begin() + matrix.row_starts[row + 1];
  const auto found = std::lower_bound(matrix.columns.begin() + matrix.row_starts[row], end, col);
  return found != end && *found == col ? matrix.values[found - matrix.columns.begin()] : 0;
}

std::vector<double> diagonal(const SparseMatrix& matrix, Index first) {
  std::vector<double> values(size_of(matrix));
  for (Index j = 0; j < size_of(matrix); ++j) values[j] = entry(matrix, j, first + j);
  return values;
}

void renumber_columns(SparseMatrix& matrix, Shard rows) {
  if (rows.first == 0) return;
  Index* const columns = matrix.columns.data();
  double* const values = matrix.values.data();
  for (Index row = 0; row < rows.count; ++row) {
    const Index begin = matrix.row_starts[row];
    const Index end = matrix.row_starts[row + 1];
    const Index wrap =
        std::lower_bound(columns + begin, columns + end, rows.total - rows.first) - columns;
    std::rotate(columns + begin, columns + wrap, columns + end);
    std::rotate(values + begin, values + wrap, values + end);
  }
  for (Index& col : matrix.columns) col = (col + rows.first) % rows.total;
}

namespace {

// The rows in a task of a product with this many columns.
Index rows_per_task(const SparseMatrix& matrix, Index cols) {
  return columns_per_task(cols *
                          (1 + std::ssize(matrix.values) / std::max<Index>(size_of(matrix), 1)));
}

void multiply_column(Runtime& runtime, const SparseMatrix& matrix, const double* column,
                     double* result) {
  runtime.for_ranges(size_of(matrix), rows_per_task(matrix, 4), [&](Index begin, Index end) {
    const auto term = [&](Index at) { return matrix.values[at] * column[matrix.columns[at]]; };
    for (Index row = begin; row < end; ++row) {
      // Two sums halve the wait for additions.
      double even = 0;
      double odd = 0;
      Index at = matrix.row_starts[row];
      for (const Index last = matrix.row_starts[row + 1] - 1; at < last; at += 2) {
        even += term(at);
        odd += term(at + 1);
      }
      result[row] = (at < matrix.row_starts[row + 1] ? even + term(at) : even) + odd;
    }
  });
}

// `panel` is the transpose of the columns.
void multiply_panel(Runtime& runtime, const SparseMatrix& matrix, ConstBlock panel, Block result) {
  const dense::Kernels& kernels = dense::kernels_for(runtime.settings().instructions);
  runtime.for_ranges(size_of(matrix), rows_per_task(matrix, 8), [&](Index begin, Index end) {
    std::vector<double> by_row((end - begin) * panel.rows);
    kernels.sparse_times_panel(
        {&matrix.row_starts[begin], matrix.columns.data(), matrix.values.data(), end - begin},
        panel.data, by_row.data());
    for (Index k = 0; k < panel.rows; ++k) {
      for (Index row = begin; row < end; ++row)
        result(row, k) = by_row[(row - begin) * panel.rows + k];
    }
  });
}

}  // namespace

void multiply(Runtime& runtime, const SparseMatrix& matrix, ConstBlock columns, Block result) {
  constexpr Index kWidth = dense::kSparsePanel;
  Index k = 0;
  if (columns.cols >= kWidth) {
    const Array panel = dense::allocate(runtime, kWidth, columns.rows);
    for (; k + kWidth <= columns.cols; k += kWidth) {
      dense::copy(runtime, dense::view(columns.column_range(k, kWidth)).transposed(), panel);
      multiply_panel(runtime, matrix, panel, result.column_range(k, kWidth));
    }
  }
  for (; k < columns.cols; ++k)
    multiply_column(runtime, matrix, columns.column(k), result.column(k));
}

void distributed_multiply(Runtime& runtime, const SparseMatrix& matrix, ConstBlock columns,
                          Block result) {
  if (runtime.comm().is_single_rank()) {
    multiply(runtime, matrix, columns, result);
    return;
  }
  for (Index k = 0; k < columns.cols; ++k) {
    std::vector whole =
        runtime.comm().allgatherv(std::vector(columns.column(k), columns.column(k) + columns.rows));
    multiply(runtime, matrix, column_of(whole), result.column_range(k, 1));
  }
}

void add_to(const SparseMatrix& matrix, Block dense) {
  for (Index row = 0; row < size_of(matrix); ++row) {
    for (Index at = matrix.row_starts[row]; at < matrix.row_starts[row + 1]; ++at) {
      dense(matrix.columns[at], row) += matrix.values[at];
    }
  }
}

}  // namespace tailcov::detail
