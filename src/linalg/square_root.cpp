#include "linalg/square_root.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/kernels/kernels.hpp"
#include "linalg/krylov.hpp"
#include "linalg/sparse.hpp"
#include "util/random.hpp"

namespace tailcov::detail {
namespace {

constexpr const char* kHasNoRoot =
    "the residual is not positive definite, or is nearly singular; fit with the repair on";

// The Chebyshev coefficients of sqrt(centre + radius x) on [-1, 1], by Gauss-Chebyshev quadrature.
// They fall geometrically, and the series ends at the first that is negligible.
std::vector<double> root_coefficients(double centre, double radius) {
  constexpr Index kNodes = 2048;
  const double negligible = 1e-7 * std::sqrt(centre - radius);
  std::vector<double> coefficients;
  for (Index k = 0; k < kNodes / 2; ++k) {
    double sum = 0;
    for (Index node = 0; node < kNodes; ++node) {
      const double angle = std::numbers::pi * (to_double(node) + 0.5) / kNodes;
      sum += std::sqrt(centre + radius * std::cos(angle)) * std::cos(to_double(k) * angle);
    }
    if (2 * std::abs(sum) / kNodes < negligible) return coefficients;
    coefficients.push_back((k == 0 ? 1 : 2) * sum / kNodes);
  }
  throw NumericalError(kHasNoRoot);
}

}  // namespace

SparseSquareRoot::SparseSquareRoot(Runtime& runtime, const SparseMatrix& matrix)
    : matrix_(&matrix),
      reserved_(runtime.budget(), bytes_of(std::ssize(matrix.values) + 4 * size_of(matrix))),
      sds_(diagonal(matrix)),
      correlations_(matrix.values),
      coefficients_{1} {
  if (std::ranges::min(sds_) < 0) throw NumericalError(kHasNoRoot);
  for (double& sd : sds_) sd = std::sqrt(sd);
  const std::vector<double> scales = dense::reciprocals(sds_);
  const Index size = size_of(matrix);
  Random random(0);
  std::vector<double> start(size);
  for (Index row = 0; row < size; ++row) {
    for (Index at = matrix.row_starts[row]; at < matrix.row_starts[row + 1]; ++at)
      correlations_[at] = correlations_[at] * scales[row] * scales[matrix.columns[at]];
    start[row] = sds_[row] > 0 ? random.normal() : 0;
  }
  if (std::ranges::max(sds_) == 0) return;

  const LinearMap times_correlations = [&](ConstBlock vector, Block result) {
    std::vector<double> scaled(size);
    for (Index j = 0; j < size; ++j) scaled[j] = scales[j] * vector.data[j];
    multiply(runtime, matrix, column_of(scaled), result);
    for (Index j = 0; j < size; ++j) result.data[j] *= scales[j];
  };
  const EigenvalueRange inside = eigenvalue_range(runtime, times_correlations, start);
  if (inside.least <= 0) throw NumericalError(kHasNoRoot);
  const double least = 0.9 * inside.least;
  radius_ = (1.05 * inside.largest - least) / 2;
  centre_ = least + radius_;
  coefficients_ = root_coefficients(centre_, radius_);
}

// Clenshaw's recurrence: b_k = c_k z + 2 X b_(k+1) - b_(k+2), and the last step has X for 2 X.
void SparseSquareRoot::apply(Runtime& runtime, Block panel) const {
  constexpr Index kWidth = dense::kSparsePanel;
  constexpr Index kRowsAtOnce = 64;
  const dense::Kernels& kernels = dense::kernels_for(runtime.settings().instructions);
  Array current = dense::allocate(runtime, kWidth, panel.cols);
  Array previous = dense::allocate(runtime, kWidth, panel.cols);
  dense::axpby(panel, current, {.alpha = coefficients_.back()});
  std::fill_n(previous.data, previous.size(), 0.0);
  std::vector<double> products(kRowsAtOnce * kWidth);
  for (Index k = std::ssize(coefficients_) - 2; k >= 0; --k) {
    const double coefficient = coefficients_[k];
    const double factor = (k == 0 ? 1 : 2) / radius_;
    const double centre = centre_;
    for (Index first = 0; first < panel.cols; first += kRowsAtOnce) {
      const Index count = std::min(kRowsAtOnce, panel.cols - first);
      kernels.sparse_times_panel(
          {&matrix_->row_starts[first], matrix_->columns.data(), correlations_.data(), count},
          current.data, products.data());
      const double* z = panel.column(first);
      const double* b = current.column(first);
      double* next = previous.column(first);
#pragma omp simd
      for (Index i = 0; i < count * kWidth; ++i)
        next[i] = coefficient * z[i] + factor * (products[i] - centre * b[i]) - next[i];
    }
    std::swap(current, previous);
  }
  for (Index j = 0; j < panel.cols; ++j) {
    for (Index i = 0; i < kWidth; ++i) panel(i, j) = sds_[j] * current(i, j);
  }
}

}  // namespace tailcov::detail
