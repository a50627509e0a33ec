#include "linalg/eigensolver.hpp"

#include <Spectra/SymEigsSolver.h>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "linalg/dense.hpp"
#include "linalg/tridiagonal_form.hpp"

namespace tailcov::detail::dense {
namespace {

// The product with matrix / trace, as Spectra's operator. The scaling is needed because Spectra's
// tests for zero use absolute tolerances.
struct UnitTraceProduct {
  using Scalar = double;

  [[nodiscard]] Index rows() const { return matrix.rows; }
  [[nodiscard]] Index cols() const { return matrix.cols; }
  void perform_op(const double* vector, double* result) const {
    runtime->poll();
    symmetric_times(*runtime, matrix, vector, result);
    for (Index i = 0; i < matrix.rows; ++i) result[i] /= trace;
  }

  Runtime* runtime;
  ConstBlock matrix;
  double trace;
};

// Whether the eigenpairs that Lanczos found are the largest; it can miss a copy of a repeated
// eigenvalue. They are if A - V diag(values) V' has no eigenvalue above the last of them. For
// strong factors the Frobenius norm of that remainder proves it cheaply. Otherwise this tests
// whether (last value) I - remainder has a Cholesky factor.
bool are_the_leading(Runtime& runtime, ConstBlock matrix, const std::vector<double>& values,
                     ConstBlock vectors) {
  const Index size = matrix.rows;
  const double unit = values.back();
  std::vector<double> squares(size);
  runtime.for_ranges(size, columns_per_task(size), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      double column = 0;
#pragma omp simd simdlen(8) reduction(+ : column)
      for (Index i = j; i < size; ++i) column += std::pow(matrix(i, j) * (1 / unit), 2);
      squares[j] = 2 * column - std::pow(matrix(j, j) / unit, 2);
    }
  });
  double squares_left = std::reduce(squares.begin(), squares.end());
  for (const double value : values) squares_left -= std::pow(value / unit, 2);
  if (squares_left < 0.9) return true;

  const Array gap = allocate(runtime, size, size);
  const Array scaled = allocate(runtime, size, vectors.cols);
  copy(runtime, view(vectors), scaled);
  scale(runtime, scaled, {}, values);
  copy(runtime, view(matrix), gap);
  lower_product(runtime, scaled, transposed(vectors), gap, {.beta = -1});
  for (Index j = 0; j < size; ++j) gap(j, j) += unit * (1 + 1e-10);
  return cholesky(runtime, gap);
}

// Returns nothing if the matrix is too small for Lanczos to pay, or its result cannot be trusted.
std::optional<std::vector<double>> by_lanczos(Runtime& runtime, ConstBlock matrix, Block vectors,
                                              double tolerance) {
  if (matrix.rows < 100 || matrix.rows < 32 * vectors.cols) return std::nullopt;
  constexpr Index kMaxRestarts = 100;
  UnitTraceProduct product{.runtime = &runtime, .matrix = matrix, .trace = 0};
  for (Index j = 0; j < matrix.rows; ++j) product.trace += matrix(j, j);
  if (product.trace <= 0) return std::nullopt;
  const Index basis = 2 * vectors.cols + 6;
  const Reservation workspace(runtime.budget(), bytes_of(matrix.rows, 3 * basis));
  Spectra::SymEigsSolver<UnitTraceProduct> solver(product, vectors.cols, basis);
  solver.init();
  solver.compute(Spectra::SortRule::LargestAlge, kMaxRestarts, tolerance);
  if (solver.info() != Spectra::CompInfo::Successful) return std::nullopt;

  const Eigen::VectorXd found = solver.eigenvalues() * product.trace;
  // An eigenvalue below 1e-6 of the trace is unreliable, because of Spectra's tests for zero.
  if (!found.allFinite() || found(found.size() - 1) < 1e-6 * product.trace) return std::nullopt;
  const Eigen::MatrixXd columns = solver.eigenvectors();
  copy(runtime, {columns.data(), vectors.rows, vectors.cols, Order::column_major}, vectors);
  return std::vector(found.begin(), found.end());
}

std::vector<double> by_reduction(Runtime& runtime, ConstBlock matrix, Block vectors) {
  const Array scratch = allocate(runtime, matrix.rows, matrix.cols);
  copy(runtime, view(matrix), scratch);
  return eigenpairs_by_reduction(runtime, scratch, vectors);
}

}  // namespace

std::vector<double> leading_eigenpairs(Runtime& runtime, ConstBlock matrix, Block vectors) {
  const auto values = by_lanczos(runtime, matrix, vectors, 1e-14);
  const bool found = values && are_the_leading(runtime, matrix, *values, vectors);
  return found ? *values : by_reduction(runtime, matrix, vectors);
}

std::vector<double> estimate_eigenvalues(Runtime& runtime, ConstBlock matrix, Index count) {
  const Array vectors = allocate(runtime, matrix.rows, count);
  const auto values = by_lanczos(runtime, matrix, vectors, 1e-8);
  return values ? *values : by_reduction(runtime, matrix, vectors);
}

}  // namespace tailcov::detail::dense
