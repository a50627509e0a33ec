#pragma once

// The vector code for symmetric matrices, dense and sparse: one table of functions for each width
// of vector.

#include <cstdint>

#include "tailcov/context.hpp"

namespace tailcov::detail::dense {

/// How many columns `Kernels::add_product` packs at a time. Three panels of them fit the L1 cache,
/// and an odd number keeps the panels in different cache sets.
constexpr std::int64_t kPackedDepth = 127;

/// `count` rows of a matrix whose entry (i, k) is values[i x row_step + k x column_step]. One of
/// the steps is 1.
struct StridedRows {
  const double* values;
  std::int64_t row_step;
  std::int64_t column_step;
  std::int64_t count;
};

/// The arguments of result += alpha left right'.
struct ProductTile {
  StridedRows left;
  StridedRows right;
  /// The number of columns in each.
  std::int64_t depth;
  double alpha;
  /// Whether only the lower triangle is wanted.
  bool is_diagonal;
  double* result;
  std::int64_t result_stride;
  /// Room for kPackedDepth columns of both, with their rows rounded up to kRowPadding.
  double* scratch;
};

/// The first `cols` columns of a symmetric matrix of `size` rows, from the diagonal down.
struct LowerPanel {
  const double* values;
  std::int64_t stride;
  std::int64_t size;
  std::int64_t cols;
};

/// A symmetric tridiagonal matrix. `squares[i]` is the square of entry (i, i - 1). It must be
/// positive, but for `squares[0]`, which is 0.
struct SturmMatrix {
  const double* diagonal;
  const double* squares;
  std::int64_t size;
};

/// The number of bounds in one call of `Kernels::count_below`.
constexpr std::int64_t kSturmBounds = 32;

/// Consecutive rows of a matrix in compressed sparse row form.
struct SparseRowRange {
  const std::int64_t* starts;
  const std::int64_t* columns;
  const double* values;
  std::int64_t count;
};

/// The number of columns in the panel of `Kernels::sparse_times_panel`.
constexpr std::int64_t kSparsePanel = 16;

struct Kernels {
  /// It is null for 128-bit vectors, where BLAS is quicker.
  void (*add_product)(const ProductTile& tile);
  /// result += (the panel, and its mirror image above the diagonal) x vector.
  void (*add_symmetric_times)(const LowerPanel& panel, const double* vector, double* result);
  /// result = rows x panel. Both are stored row by row, so that each entry is read once for all of
  /// the panel's columns.
  void (*sparse_times_panel)(const SparseRowRange& rows, const double* panel, double* result);
  /// For each bound, the number of eigenvalues below it.
  void (*count_below)(const SturmMatrix& matrix, const double* bounds, double* counts);
};

extern const Kernels kPortableKernels;
#ifdef TAILCOV_X86_KERNELS
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;
#endif

/// The kernels for an instruction set that this processor has.
const Kernels& kernels_for(InstructionSet instructions);

}  // namespace tailcov::detail::dense
