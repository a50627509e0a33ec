#include "linalg/krylov.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "linalg/blas.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "linalg/dense.hpp"
#include "linalg/lanczos.hpp"
#include "util/random.hpp"

namespace tailcov::detail {
namespace {

double dot(const std::vector<double>& left, const std::vector<double>& right) {
  return dense::dot(left.data(), right.data(), std::ssize(left));
}

// The vector operations that `Lanczos` needs, in host memory.
struct HostVectors {
  [[nodiscard]] Array allocate(Index rows, Index cols) const {
    return dense::allocate(*runtime, rows, cols);
  }
  void upload(const MatrixView& from, Block to) const { dense::copy(*runtime, from, to); }
  static double dot(ConstBlock left, ConstBlock right) {
    return dense::dot(left.data, right.data, left.rows);
  }
  static void axpby(ConstBlock column, Block result, AlphaBeta scalars) {
    dense::axpby(column, result, scalars);
  }

  Runtime* runtime;
};

// The operations that `conjugate_gradients` needs, on one column in host memory. Its caller has
// reserved the memory.
struct HostColumn {
  static Array allocate(Index rows, Index /*cols*/) {
    std::shared_ptr<void> memory = allocate_host(bytes_of(rows));
    const Block block{static_cast<double*>(memory.get()), rows, 1, rows};
    return {block, {}, std::move(memory)};
  }
  static std::vector<double> dots(ConstBlock left, ConstBlock right) {
    return {dense::dot(left.data, right.data, left.rows)};
  }
  static void axpby(ConstBlock from, Block to, std::span<const AlphaBeta> by_column) {
    dense::axpby(from, to, by_column[0]);
  }
};

// One sample for Hutchinson's trace estimator, from a unit vector z of random signs. `logarithm` is
// z' ln(A) z. `control` is z'Az - 1, a control variate whose expectation is 0.
struct Probe {
  double logarithm;
  double control;
};

// Runs Lanczos's iteration, and calls is_done(the Ritz pairs) every few steps. Returns whether that
// became true, or the Krylov space was exhausted, within a limit on the steps.
template <class IsDone>
bool run_lanczos(Runtime& runtime, const LinearMap& matrix, const std::vector<double>& start,
                 IsDone is_done) {
  constexpr Index kStepsBetweenChecks = 10;
  constexpr Index kMaxSteps = 1000;
  HostVectors host{&runtime};
  Lanczos lanczos({}, host, matrix, start);
  std::vector<double> diagonal;
  std::vector<double> off_diagonal;
  for (Index steps = 1; steps <= kMaxSteps; ++steps) {
    const auto step = lanczos.advance();
    diagonal.push_back(step.diagonal);
    off_diagonal.push_back(step.off_diagonal);
    const bool exhausted = step.off_diagonal < 1e-12;
    if (steps % kStepsBetweenChecks != 0 && !exhausted) continue;
    if (is_done(blas::stevr(diagonal, off_diagonal, steps)) || exhausted) return true;
  }
  return false;
}

// z' f(A) z is Gauss quadrature on the Lanczos tridiagonal matrix: the sum of f(eigenvalue) times
// the squared first entry of its eigenvector. Steps are added until that of the logarithm settles.
Probe probe(Runtime& runtime, const LinearMap& matrix, Index size, std::uint64_t seed) {
  Random random(seed);
  std::vector<double> start(size);
  std::ranges::generate(start, [&] { return random.sign(); });
  Probe result{.logarithm = INFINITY, .control = 0};
  const auto has_settled = [&](const blas::TridiagonalEigenpairs& ritz) {
    const auto& [nodes, vectors] = ritz;
    const Probe earlier = std::exchange(result, {.logarithm = 0, .control = -1});
    for (Index k = 0; k < std::ssize(nodes); ++k) {
      result.logarithm += vectors(0, k) * vectors(0, k) * std::log(nodes[k]);
      result.control += vectors(0, k) * vectors(0, k) * nodes[k];
    }
    return nodes.front() <= 0 || std::abs(result.logarithm - earlier.logarithm) < 1e-9;
  };
  if (!run_lanczos(runtime, matrix, start, has_settled) || !std::isfinite(result.logarithm))
    throw NumericalError("the residual is not positive definite, or is nearly singular");
  return result;
}

}  // namespace

// ln det A = trace ln A = size x E(z' ln(A) z). Regressing the samples on the control removes most
// of their variance, because ln A is close to A - I when the correlations are weak.
LogDeterminant estimate_log_determinant(Runtime& runtime, const LinearMap& matrix, Index size) {
  constexpr Index kProbes = 64;
  const Reservation starts(runtime.budget(), bytes_of(size, runtime.settings().threads));
  std::vector<double> values(kProbes);
  std::vector<double> controls(kProbes);
  runtime.for_each(kProbes, [&](Index k) {
    const Probe result = probe(runtime, matrix, size, k);
    values[k] = result.logarithm;
    controls[k] = result.control;
  });
  const auto remove_mean = [](std::vector<double>& sample) {
    const double mean = std::reduce(sample.begin(), sample.end()) / kProbes;
    for (double& value : sample) value -= mean;
    return mean;
  };
  const double mean_value = remove_mean(values);
  const double mean_control = remove_mean(controls);
  const double spread = dot(controls, controls);
  const double slope = spread > 0 ? dot(controls, values) / spread : 0;
  const double unexplained = std::max(dot(values, values) - slope * slope * spread, 0.0);
  return {.value = to_double(size) * (mean_value - slope * mean_control),
          .standard_error = to_double(size) * std::sqrt(unexplained / (kProbes - 2) / kProbes)};
}

bool conjugate_gradients(const Communicator& comm, const LinearMap& matrix,
                         std::span<const double> inverse_diagonal, Block column) {
  const LinearMap jacobi = [&](ConstBlock vector, Block result) {
    for (Index i = 0; i < vector.rows; ++i) result.data[i] = inverse_diagonal[i] * vector.data[i];
  };
  return conjugate_gradients(comm, matrix, jacobi, column);
}

bool conjugate_gradients(const Communicator& comm, const LinearMap& matrix,
                         const LinearMap& preconditioner, Block column) {
  return conjugate_gradients(comm, HostColumn{}, matrix, preconditioner, column);
}

EigenvalueRange eigenvalue_range(Runtime& runtime, const LinearMap& matrix,
                                 const std::vector<double>& start) {
  const auto agree = [](double now, double earlier) {
    return std::abs(now - earlier) <= 1e-3 * std::abs(now);
  };
  EigenvalueRange range{.least = INFINITY, .largest = INFINITY};
  run_lanczos(runtime, matrix, start, [&](const blas::TridiagonalEigenpairs& ritz) {
    const EigenvalueRange earlier = std::exchange(range, {ritz.values.front(), ritz.values.back()});
    return agree(range.least, earlier.least) && agree(range.largest, earlier.largest);
  });
  return range;
}

}  // namespace tailcov::detail
