#include "linalg/blas.hpp"

#include <algorithm>
#include <cstddef>
#include <limits>

#include "runtime/blas_threads.hpp"
#include "tailcov/error.hpp"
#include "util/text.hpp"

// The Fortran interface, which every BLAS has. Each character argument adds a hidden length
// argument at the end.
// NOLINTBEGIN(readability-identifier-naming,readability-named-parameter)
extern "C" {
using Flag = const char*;
using Int = const int&;
using Real = const double&;
using Length = std::size_t;
void dgemm_(Flag, Flag, Int, Int, Int, Real, const double*, Int, const double*, Int, Real, double*,
            Int, Length, Length);
void dsyrk_(Flag, Flag, Int, Int, Real, const double*, Int, Real, double*, Int, Length, Length);
void dgemv_(Flag, Int, Int, Real, const double*, Int, const double*, Int, Real, double*, Int,
            Length);
void dsytrs_(Flag, Int, Int, const double*, Int, const int*, double*, Int, int&, Length);
void dlarfg_(Int, double&, double*, Int, double&);
void dstemr_(Flag, Flag, Int, double*, double*, Real, Real, Int, Int, int&, double*, double*, Int,
             Int, int*, int&, double*, Int, int*, Int, int&, Length, Length);
void dlarft_(Flag, Flag, Int, Int, const double*, Int, const double*, double*, Int, Length, Length);
void dlarfb_(Flag, Flag, Flag, Flag, Int, Int, Int, const double*, Int, const double*, Int, double*,
             Int, double*, Int, Length, Length, Length, Length);
void dtrsm_(Flag, Flag, Flag, Flag, Int, Int, Real, const double*, Int, double*, Int, Length,
            Length, Length, Length);
void dtrmm_(Flag, Flag, Flag, Flag, Int, Int, Real, const double*, Int, double*, Int, Length,
            Length, Length, Length);
void dpotrf_(Flag, Int, double*, Int, int&, Length);
void dpotrs_(Flag, Int, Int, const double*, Int, double*, Int, int&, Length);
void dsytrf_(Flag, Int, double*, Int, int*, double*, Int, int&, Length);
void dsyevr_(Flag, Flag, Flag, Int, double*, Int, Real, Real, Int, Int, Real, int&, double*,
             double*, Int, int*, double*, Int, int*, Int, int&, Length, Length, Length);
void dstevr_(Flag, Flag, Int, double*, double*, Real, Real, Int, Int, Real, int&, double*, double*,
             Int, int*, double*, Int, int*, Int, int&, Length, Length);
}
// NOLINTEND(readability-identifier-naming,readability-named-parameter)

namespace tailcov::detail::blas {
namespace {

// Workspace for each row of the matrix, enough for LAPACK's blocked algorithms.
constexpr Index kWorkPerRow = 70;
constexpr Index kIntegerWorkPerRow = 10;

int narrow(Index size) {
  if (size > std::numeric_limits<int>::max()) {
    throw ArgumentError(
        fmt::format("a dimension of {} exceeds BLAS's 32-bit sizes", grouped(size)));
  }
  return static_cast<int>(size);
}

// The leading dimension, which BLAS requires to be positive even for an empty matrix.
int leading(ConstBlock block) { return narrow(std::max<Index>(block.stride, 1)); }

Flag flag(Operand operand) { return operand.is_transposed ? "T" : "N"; }

// DGEMM first copies `left` into its own layout, which for so few columns costs more than the
// product.
constexpr Index kMaxColumnsByGemv = 4;

// `left` is taken in pieces that stay in the cache from one column of the result to the next.
void multiply_by_gemv(Operand left, ConstBlock right, Block result, AlphaBeta scalars) {
  constexpr Index kValuesInPiece = 4096;
  for (Index k = 0; k < result.cols; ++k) {
    for (Index i = 0; i < result.rows; ++i)
      result(i, k) = scalars.beta == 0 ? 0 : scalars.beta * result(i, k);
  }
  const ConstBlock stored = left.block;
  const Index width = std::max<Index>(kValuesInPiece / std::max<Index>(stored.rows, 1), 8);
  for (Index first = 0; first < stored.cols; first += width) {
    const ConstBlock piece = stored.column_range(first, std::min(width, stored.cols - first));
    for (Index k = 0; k < result.cols; ++k) {
      dgemv_(flag(left), narrow(piece.rows), narrow(piece.cols), scalars.alpha, piece.data,
             leading(piece), right.column(k) + (left.is_transposed ? 0 : first), 1, 1.0,
             result.column(k) + (left.is_transposed ? first : 0), 1, 1);
    }
  }
}

struct EigenWorkspace {
  explicit EigenWorkspace(Index size)
      : values(size),
        reals(kWorkPerRow * size),
        integers(kIntegerWorkPerRow * size),
        support(2 * size) {}

  void check(Index count) {
    if (info != 0 || found != count) {
      throw NumericalError(fmt::format("LAPACK's eigensolver failed with info {}", info));
    }
    values.resize(count);
  }

  std::vector<double> values;
  std::vector<double> reals;
  std::vector<int> integers;
  std::vector<int> support;
  int found = 0;
  int info = 0;
};

}  // namespace

void gemm(Operand left, Operand right, Block result, AlphaBeta scalars) {
  const BlasCall call;
  if (result.cols <= kMaxColumnsByGemv && !right.is_transposed && left.cols() > 0) {
    multiply_by_gemv(left, right.block, result, scalars);
    return;
  }
  dgemm_(flag(left), flag(right), narrow(result.rows), narrow(result.cols), narrow(left.cols()),
         scalars.alpha, left.block.data, leading(left.block), right.block.data,
         leading(right.block), scalars.beta, result.data, leading(result), 1, 1);
}

void syrk(Operand factor, Block result, AlphaBeta scalars) {
  const BlasCall call;
  dsyrk_("L", flag(factor), narrow(result.rows), narrow(factor.cols()), scalars.alpha,
         factor.block.data, leading(factor.block), scalars.beta, result.data, leading(result), 1,
         1);
}

bool potrf(Block matrix) {
  int info = 0;
  const BlasCall call;
  dpotrf_("L", narrow(matrix.rows), matrix.data, leading(matrix), info, 1);
  return info == 0;
}

void potrs(ConstBlock factor, Block columns) {
  int info = 0;
  const BlasCall call;
  dpotrs_("L", narrow(factor.rows), narrow(columns.cols), factor.data, leading(factor),
          columns.data, leading(columns), info, 1);
}

void trmm(ConstBlock factor, Block columns) {
  const BlasCall call;
  dtrmm_("L", "L", "T", "N", narrow(columns.rows), narrow(columns.cols), 1.0, factor.data,
         leading(factor), columns.data, leading(columns), 1, 1, 1, 1);
}

void trsm(ConstBlock factor, Block rows) {
  const BlasCall call;
  dtrsm_("R", "L", "T", "N", narrow(rows.rows), narrow(rows.cols), 1.0, factor.data,
         leading(factor), rows.data, leading(rows), 1, 1, 1, 1);
}

std::vector<double> syevr(Block matrix, Block vectors) {
  const Index count = vectors.cols;
  if (count == 0) return {};
  const int size = narrow(matrix.rows);
  EigenWorkspace work(size);
  const BlasCall call;
  dsyevr_("V", "I", "L", size, matrix.data, leading(matrix), 0.0, 0.0, narrow(size - count + 1),
          size, 0.0, work.found, work.values.data(), vectors.data, leading(vectors),
          work.support.data(), work.reals.data(), narrow(std::ssize(work.reals)),
          work.integers.data(), narrow(std::ssize(work.integers)), work.info, 1, 1, 1);
  work.check(count);
  std::ranges::reverse(work.values);
  for (Index k = 0; k < count / 2; ++k) {
    std::swap_ranges(vectors.column(k), vectors.column(k) + size, vectors.column(count - 1 - k));
  }
  return work.values;
}

void add_gemv(Operand matrix, const double* vector, double* result) {
  const ConstBlock stored = matrix.block;
  const BlasCall call;
  dgemv_(flag(matrix), narrow(stored.rows), narrow(stored.cols), 1.0, stored.data, leading(stored),
         vector, 1, 1.0, result, 1, 1);
}

// info is positive if a pivot is zero, which the caller can see in D.
std::vector<int> sytrf(Block matrix) {
  std::vector<int> pivots(matrix.rows);
  std::vector<double> work(kWorkPerRow * matrix.rows);
  int info = 0;
  const BlasCall call;
  dsytrf_("L", narrow(matrix.rows), matrix.data, leading(matrix), pivots.data(), work.data(),
          narrow(std::ssize(work)), info, 1);
  return pivots;
}

void sytrs(ConstBlock factors, const std::vector<int>& pivots, Block columns) {
  int info = 0;
  const BlasCall call;
  dsytrs_("L", narrow(factors.rows), narrow(columns.cols), factors.data, leading(factors),
          pivots.data(), columns.data, leading(columns), info, 1);
}

double larfg(std::span<double> values) {
  double tau = 0;
  const BlasCall call;
  dlarfg_(narrow(std::ssize(values)), values[0], values.data() + 1, 1, tau);
  return tau;
}

std::vector<double> stemr(std::vector<double> diagonal, std::vector<double> off_diagonal,
                          Block vectors) {
  const int size = narrow(std::ssize(diagonal));
  off_diagonal.resize(size);
  EigenWorkspace work(size);
  int tries_relative_accuracy = 0;
  const BlasCall call;
  dstemr_("V", "A", size, diagonal.data(), off_diagonal.data(), 0.0, 0.0, 0, 0, work.found,
          work.values.data(), vectors.data, leading(vectors), size, work.support.data(),
          tries_relative_accuracy, work.reals.data(), narrow(std::ssize(work.reals)),
          work.integers.data(), narrow(std::ssize(work.integers)), work.info, 1, 1);
  return work.info == 0 ? work.values : std::vector<double>{};
}

// DORMTR itself may write to the reflectors for a moment, so threads could not share them.
void ormtr(ConstBlock reduced, const double* reflectors, Block columns) {
  constexpr Index kWidth = 32;
  std::vector<double> triangle(kWidth * kWidth);
  std::vector<double> work(kWidth * columns.cols);
  const BlasCall call;
  for (Index first = (reduced.rows - 2) / kWidth * kWidth; first >= 0; first -= kWidth) {
    const int rows = narrow(reduced.rows - 1 - first);
    const int count = std::min<int>(kWidth, rows);
    dlarft_("F", "C", rows, count, &reduced(first + 1, first), leading(reduced), reflectors + first,
            triangle.data(), kWidth, 1, 1);
    dlarfb_("L", "N", "F", "C", rows, narrow(columns.cols), count, &reduced(first + 1, first),
            leading(reduced), triangle.data(), kWidth, &columns(first + 1, 0), leading(columns),
            work.data(), narrow(columns.cols), 1, 1, 1, 1);
  }
}

TridiagonalEigenpairs stevr(std::vector<double> diagonal, std::vector<double> off_diagonal,
                            Index count) {
  const int size = narrow(std::ssize(diagonal));
  off_diagonal.resize(size);
  Matrix vectors(size, count);
  EigenWorkspace work(size);
  const BlasCall call;
  dstevr_("V", "I", size, diagonal.data(), off_diagonal.data(), 0.0, 0.0, 1, narrow(count), 0.0,
          work.found, work.values.data(), vectors.data(), size, work.support.data(),
          work.reals.data(), narrow(std::ssize(work.reals)), work.integers.data(),
          narrow(std::ssize(work.integers)), work.info, 1, 1);
  work.check(count);
  return {.values = std::move(work.values), .vectors = std::move(vectors)};
}

}  // namespace tailcov::detail::blas
