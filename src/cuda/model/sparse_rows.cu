#include <cmath>

#include "cuda/device/reduce.cuh"
#include "cuda/model/sparse_rows.hpp"

namespace tailcov::detail::cuda {
namespace {

// The entries of a row that this lane handles. Each kernel below gives a warp one row at a time.
__device__ StridedRange entries_of(SparseRows matrix, Index row) {
  return lane_stride(matrix.starts[row], matrix.starts[row + 1]);
}

// The sum of term(entry's position) over a row. The whole warp must call it.
template <class Term>
__device__ double row_sum(SparseRows matrix, Index row, Term term) {
  double sum = 0;
  for (const Index at : entries_of(matrix, row)) sum += term(at);
  return sum_over<Warp>(sum);
}

// Neighbouring warps take the same row for different columns, so the matrix is read from device
// memory once.
__global__ void multiply_rows(SparseRows matrix, ConstBlock columns, Block result) {
  for (const Index k : warp_stride(result.size())) {
    const Index row = k / result.cols;
    const Index j = k % result.cols;
    const double sum = row_sum(
        matrix, row, [&](Index at) { return matrix.values[at] * columns(matrix.columns[at], j); });
    if (lane() == 0) result(row, j) = sum;
  }
}

__global__ void sum_row_sizes(SparseRows matrix, double* sums) {
  for (const Index row : warp_stride(matrix.size)) {
    const double sum = row_sum(matrix, row, [&](Index at) { return fabs(matrix.values[at]); });
    if (lane() == 0) sums[row] = sum;
  }
}

__global__ void find_diagonal(SparseRows matrix, double* diagonal) {
  for (const Index row : warp_stride(matrix.size)) {
    const double value = row_sum(
        matrix, row, [&](Index at) { return matrix.columns[at] == row ? matrix.values[at] : 0; });
    if (lane() == 0) diagonal[row] = value;
  }
}

// The matrix is symmetric, so a row is written as a column, whose entries are adjacent.
__global__ void spread_rows(SparseRows matrix, Block zeros) {
  for (const Index row : warp_stride(matrix.size)) {
    for (const Index at : entries_of(matrix, row))
      zeros(matrix.columns[at], row) = matrix.values[at];
  }
}

__global__ void rescale_rows(SparseRows matrix, const double* sds, double* values) {
  for (const Index row : warp_stride(matrix.size)) {
    for (const Index at : entries_of(matrix, row))
      values[at] = matrix.values[at] * (sds[row] * sds[matrix.columns[at]]);
  }
}

__global__ void scale_pairs(SparseRows matrix, const double* factors) {
  for (const Index row : warp_stride(matrix.size)) {
    for (const Index at : entries_of(matrix, row)) {
      const Index col = matrix.columns[at];
      if (col != row) matrix.values[at] *= factors[row] * factors[col];
    }
  }
}

}  // namespace

void multiply(Device& device, SparseRows matrix, ConstBlock columns, Block result) {
  launch(device.stream(), warp_for_each(result.size()), multiply_rows, matrix, columns, result);
}

void absolute_row_sums(Device& device, SparseRows matrix, double* sums) {
  launch(device.stream(), warp_for_each(matrix.size), sum_row_sizes, matrix, sums);
}

void copy_diagonal(Device& device, SparseRows matrix, double* diagonal) {
  launch(device.stream(), warp_for_each(matrix.size), find_diagonal, matrix, diagonal);
}

void to_dense(Device& device, SparseRows matrix, Block result) {
  device.stream().zero(std::span(result.data, result.stride * result.cols));
  launch(device.stream(), warp_for_each(matrix.size), spread_rows, matrix, result);
}

void rescale(Device& device, SparseRows matrix, const double* sds, double* values) {
  launch(device.stream(), warp_for_each(matrix.size), rescale_rows, matrix, sds, values);
}

void scale_off_diagonal(Device& device, SparseRows matrix, const double* factors) {
  launch(device.stream(), warp_for_each(matrix.size), scale_pairs, matrix, factors);
}

}  // namespace tailcov::detail::cuda
