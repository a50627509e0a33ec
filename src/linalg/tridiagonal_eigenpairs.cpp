// Bisection finds many eigenvalues at once, in the lanes of a vector, and a twisted factorisation
// gives each eigenvector by itself. That is several times as quick as LAPACK, which takes over when
// two eigenvalues are too close for it.

#include "linalg/tridiagonal_eigenpairs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "linalg/blas.hpp"
#include "linalg/dense.hpp"
#include "linalg/kernels/kernels.hpp"

namespace tailcov::detail::dense {
namespace {

// In a matrix of norm at most 1, a smaller off-diagonal entry or pivot is replaced by this. That is
// far within rounding, and no quotient can overflow.
constexpr double kTiny = 0x1p-100;

double away_from_zero(double value) { return std::abs(value) < kTiny ? kTiny : value; }

// Gershgorin's bound on the norm, which is kept positive.
double norm_bound(const Tridiagonal& matrix) {
  double bound = std::numeric_limits<double>::min();
  double before = 0;
  for (std::size_t i = 0; i < matrix.diagonal.size(); ++i) {
    const double after = std::abs(matrix.off_diagonal[i]);
    bound = std::max(bound, before + std::abs(matrix.diagonal[i]) + after);
    before = after;
  }
  return bound;
}

// The `count` smallest eigenvalues, ascending. They lie from -1 to 1.
std::vector<double> bisect(Runtime& runtime, const Tridiagonal& matrix, Index count) {
  const Index size = std::ssize(matrix.diagonal);
  std::vector<double> squares(size);
  for (Index i = 1; i < size; ++i) squares[i] = std::pow(matrix.off_diagonal[i - 1], 2);
  const Kernels& kernels = kernels_for(runtime.settings().instructions);
  std::vector<double> values(round_up(count, kSturmBounds));
  runtime.for_ranges(count, kSturmBounds, [&](Index first, Index /*end*/) {
    std::array<double, kSturmBounds> below{};
    for (int halvings = 1; halvings <= std::numeric_limits<double>::digits + 2; ++halvings) {
      kernels.count_below({matrix.diagonal.data(), squares.data(), size}, &values[first],
                          below.data());
      const double step = std::ldexp(1.0, -halvings);
      for (Index k = 0; k < kSturmBounds; ++k)
        values[first + k] += below[k] > to_double(first + k) ? -step : step;
    }
  });
  values.resize(count);
  return values;
}

// Each step of a factorisation waits for a division, so several eigenvalues go side by side.
constexpr Index kSideBySide = 8;
using Lanes = std::array<double, kSideBySide>;

// The multipliers of T - value I, factored from the top and from the bottom, for each value.
struct Multipliers {
  Multipliers(const Tridiagonal& matrix, const Lanes& values)
      : down(matrix.diagonal.size()), up(down.size()) {
    const std::vector<double>& diagonal = matrix.diagonal;
    const std::vector<double>& off = matrix.off_diagonal;
    const Index size = std::ssize(diagonal);
    Lanes from_top{};
    Lanes from_bottom{};
    for (Index i = 0, j = size - 1; j > 0; ++i, --j) {
      const Lanes above = i > 0 ? down[i - 1] : Lanes{};
      const Lanes below = up[j];
      const double before = i > 0 ? off[i - 1] : 0;
#pragma omp simd
      for (Index k = 0; k < kSideBySide; ++k) {
        from_top[k] = off[i] / away_from_zero(diagonal[i] - values[k] - above[k] * before);
        from_bottom[k] = off[j - 1] / away_from_zero(diagonal[j] - values[k] - below[k] * off[j]);
      }
      down[i] = from_top;
      up[j - 1] = from_bottom;
    }
  }

  std::vector<Lanes> down;
  std::vector<Lanes> up;
};

// The two factorisations meet best at the row where the eigenvector is about largest, and their
// multipliers give its other entries (Parlett and Dhillon). The value is that of lane k.
void twisted_vector(const Tridiagonal& matrix, double value, const Multipliers& multipliers,
                    Index k, double* vector) {
  const auto& [diagonal, off] = matrix;
  const auto& [down, up] = multipliers;
  const Index size = std::ssize(diagonal);
  Index twist = 0;
  double least = INFINITY;
  for (Index i = 0; i < size; ++i) {
    const double pivot = std::abs(diagonal[i] - value - up[i][k] * off[i] -
                                  (i > 0 ? down[i - 1][k] * off[i - 1] : 0));
    twist = pivot < least ? i : twist;
    least = std::min(least, pivot);
  }
  // An entry this small ends the vector. Subnormal numbers would slow the products that follow.
  const auto matters = [&](Index i) { return std::abs(vector[i]) >= 0x1p-400; };
  std::fill_n(vector, size, 0.0);
  vector[twist] = 1;
  for (Index i = twist; i > 0 && matters(i); --i) vector[i - 1] = -down[i - 1][k] * vector[i];
  for (Index i = twist; i + 1 < size && matters(i); ++i) vector[i + 1] = -up[i][k] * vector[i];
  const double inverse_norm = 1 / std::sqrt(dot(vector, vector, size));
  for (Index i = 0; i < size; ++i) vector[i] *= inverse_norm;
}

// Two such vectors have a product of about epsilon over their eigenvalues' gap. With V'V = I + E,
// the columns of V (I - E / 2) are orthonormal but for E^2, and their residuals are still about
// epsilon. False if E^2 would be over rounding.
bool make_orthonormal(Runtime& runtime, Block vectors) {
  const Array correction = allocate(runtime, vectors.cols, vectors.cols);
  gram(runtime, transposed(vectors), correction);
  for (Index j = 0; j < vectors.cols; ++j) {
    for (Index i = 0; i < vectors.cols; ++i) {
      const double identity = i == j ? 1 : 0;
      const double error = correction(i, j) - identity;
      if (!std::isfinite(error) || std::abs(error) > 1e-8) return false;
      correction(i, j) = identity - error / 2;
    }
  }
  const Array band = allocate(runtime, std::min<Index>(vectors.rows, 512), vectors.cols);
  for (Index first = 0; first < vectors.rows; first += band.rows) {
    const Block rows = vectors.row_range(first, std::min(band.rows, vectors.rows - first));
    copy(runtime, view(rows), band.row_range(0, rows.rows));
    multiply(runtime, band.row_range(0, rows.rows), correction, rows);
  }
  return true;
}

// For over an eighth of the eigenpairs, finding all is quicker. DSTEMR can fail, though seldom.
std::vector<double> smallest_by_lapack(Runtime& runtime, const Tridiagonal& matrix, Block vectors) {
  if (8 * vectors.cols > vectors.rows) {
    const Array all = allocate(runtime, vectors.rows, vectors.rows);
    std::vector<double> values = blas::stemr(matrix.diagonal, matrix.off_diagonal, all);
    if (!values.empty()) {
      copy(runtime, view(all.column_range(0, vectors.cols)), vectors);
      values.resize(vectors.cols);
      return values;
    }
  }
  const auto [values, found] = blas::stevr(matrix.diagonal, matrix.off_diagonal, vectors.cols);
  copy(runtime, found, vectors);
  return values;
}

}  // namespace

// The matrix is scaled by a negative number, which puts its largest eigenvalues first.
std::vector<double> largest_eigenpairs(Runtime& runtime, Tridiagonal matrix, Block vectors) {
  const double unit = -norm_bound(matrix);
  for (double& entry : matrix.diagonal) entry /= unit;
  for (double& entry : matrix.off_diagonal) entry = away_from_zero(entry / unit);
  std::vector<double> values = bisect(runtime, matrix, vectors.cols);
  runtime.for_ranges(vectors.cols, kSideBySide, [&](Index begin, Index end) {
    Lanes some{};
    std::copy(values.begin() + begin, values.begin() + end, some.begin());
    const Multipliers multipliers(matrix, some);
    for (Index k = begin; k < end; ++k)
      twisted_vector(matrix, values[k], multipliers, k - begin, vectors.column(k));
  });
  if (!make_orthonormal(runtime, vectors)) values = smallest_by_lapack(runtime, matrix, vectors);
  for (double& value : values) value *= unit;
  return values;
}

}  // namespace tailcov::detail::dense
