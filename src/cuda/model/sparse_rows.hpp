#pragma once

// Kernels on a symmetric sparse matrix in device memory. Every pointer is to device memory too.

#include "cuda/device/device.hpp"

namespace tailcov::detail::cuda {

/// A view of a matrix in compressed sparse row form, laid out as a `SparseMatrix` is.
struct SparseRows {
  Index size;
  Index* starts;
  Index* columns;
  double* values;
};

/// result = matrix x columns.
void multiply(Device& device, SparseRows matrix, ConstBlock columns, Block result);
void absolute_row_sums(Device& device, SparseRows matrix, double* sums);
void copy_diagonal(Device& device, SparseRows matrix, double* diagonal);
/// Writes the matrix as a dense one. It also zeroes the padding of the result's columns.
void to_dense(Device& device, SparseRows matrix, Block result);
/// Writes each entry (i, j) times sds[i] sds[j] to `values`, which may be the matrix's own.
void rescale(Device& device, SparseRows matrix, const double* sds, double* values);
/// Multiplies each entry (i, j) off the diagonal by factors[i] factors[j].
void scale_off_diagonal(Device& device, SparseRows matrix, const double* factors);

}  // namespace tailcov::detail::cuda
