#include "tailcov/simulate.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "core/statistics/eigenbasis.hpp"
#include "linalg/blas.hpp"
#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"
#include "util/floating_point.hpp"
#include "util/random.hpp"
#include "util/text.hpp"

namespace tailcov {

using namespace detail;

namespace {

constexpr std::array kLoadingSds{1.0, 0.75, 0.5};

void validate(const Design& design) {
  if (design.rows < 1 || design.cols < 1) {
    throw ArgumentError(fmt::format("cannot simulate {} x {} values", design.rows, design.cols));
  }
  if (!std::isfinite(design.epsilon) || design.epsilon <= 0) {
    throw ArgumentError(
        fmt::format("epsilon must be positive and finite, not {:g}", design.epsilon));
  }
  if (const Index most = std::min(std::ssize(kLoadingSds), design.cols);
      design.factors < 0 || design.factors > most) {
    throw ArgumentError(
        fmt::format("the design takes 0 to {} factors, not {}", most, design.factors));
  }
}

// Draws the loadings B, and returns the scatter c (BB' + I) as a model. That is Gamma (c sigma^2)
// Gamma' + cI, for B's singular values sigma and left singular vectors Gamma.
ModelParts draw_scatter(Runtime& runtime, const Design& design, Random& random) {
  const Index cols = design.cols;
  Matrix loadings(cols, design.factors);
  for (Index k = 0; k < design.factors; ++k) {
    for (Index j = 0; j < cols; ++j) loadings(j, k) = kLoadingSds[k] * random.normal();
  }
  Matrix gram(design.factors, design.factors);
  Matrix rotation = gram;
  dense::gram(runtime, transposed(block_of(loadings)), block_of(gram));
  ModelParts truth{.mean = std::vector<double>(cols),
                   .eigenvalues = blas::syevr(block_of(gram), block_of(rotation)),
                   .eigenvectors = Matrix(cols, design.factors)};
  const double c = to_double(cols) /
                   std::reduce(truth.eigenvalues.begin(), truth.eigenvalues.end(), to_double(cols));
  for (Index k = 0; k < design.factors; ++k) {
    for (Index i = 0; i < design.factors; ++i) rotation(i, k) /= std::sqrt(truth.eigenvalues[k]);
    truth.eigenvalues[k] *= c;
  }
  dense::multiply(runtime, block_of(loadings), block_of(rotation), block_of(truth.eigenvectors));
  fix_signs({}, truth.eigenvectors);
  truth.residual = identity_times(c, {.count = cols, .total = cols});
  return truth;
}

}  // namespace

Simulation simulate(const Design& design, const Context& context) {
  const DefaultFloatingPoint floating_point;
  validate(design);
  return with_runtime(context, [&](Runtime& runtime) {
    const Reservation reserved(
        runtime.budget(),
        bytes_of(design.rows, design.cols) + bytes_of(design.rows, 8) + bytes_of(design.cols, 12));
    Random random(design.seed);
    ModelParts truth = draw_scatter(runtime, design, random);
    const double c = truth.residual.values[0];

    Matrix data(design.rows, design.cols);
    std::vector<double> squared_norms(design.rows);
    runtime.step("simulate", [&] {
      for (Index j = 0; j < design.cols; ++j) {
        for (Index t = 0; t < design.rows; ++t) {
          data(t, j) = random.normal();
          squared_norms[t] += data(t, j) * data(t, j);
        }
        runtime.report(to_double(j) / to_double(design.cols));
      }
    });

    // S^(1/2) z = sqrt(c) (z + Gamma diag(sqrt(1 + lambda / c) - 1) Gamma' z).
    std::vector<double> stretches = truth.eigenvalues;
    for (double& value : stretches) value = std::sqrt(1 + value / c) - 1;
    Matrix scores(design.rows, design.factors);
    dense::multiply(runtime, block_of(data), block_of(truth.eigenvectors), block_of(scores));
    dense::scale(runtime, block_of(scores), {}, stretches);
    dense::multiply(runtime, block_of(scores), transposed(block_of(truth.eigenvectors)),
                    block_of(data), {.beta = 1});

    // A Pareto variate of index a and least value m has E(xi^2) = m^2 a / (a - 2).
    const double index = 2 + design.epsilon;
    std::vector<double> radii(design.rows);
    for (Index t = 0; t < design.rows; ++t) {
      truth.xi.push_back(std::sqrt(design.epsilon / index) *
                         std::pow(random.uniform(), -1 / index));
      radii[t] = truth.xi[t] * std::sqrt(c * to_double(design.cols) / squared_norms[t]);
    }
    dense::scale(runtime, block_of(data), radii, {});
    return Simulation{.data = std::move(data), .truth = Model(std::move(truth))};
  });
}

}  // namespace tailcov
