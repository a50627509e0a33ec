#include "core/estimators/tyler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/backend/row_bands.hpp"
#include "core/estimators/factors.hpp"
#include "core/statistics/eigenbasis.hpp"

namespace tailcov::detail {
namespace {

// Columns that are exactly dependent leave an eigenvalue that is only rounding error.
constexpr double kLeastEigenvalue = 1e-8;

std::vector<double> inverse_roots(std::vector<double> eigenvalues, double unit) {
  for (double& value : eigenvalues) value = 1 / std::sqrt(std::max(value / unit, kLeastEigenvalue));
  return eigenvalues;
}

// The rows are scored a band at a time, since all of their scores would be as large as the data.
std::vector<double> under_whole_pilot(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                                      const FitPlan& plan) {
  const Eigenbasis basis = leading_eigenbasis(backend, data.gram(), plan.cols);
  backend.columns().scale(basis.vectors, {}, inverse_roots(basis.values, to_double(plan.rows)));
  std::vector<double> lengths(plan.rows);
  for_row_bands(
      backend, data.values(), all_indices(plan.rows), [&](Block band, std::span<const Index> rows) {
        std::ranges::copy(
            backend.columns().squared_row_norms(product(backend, band, basis.vectors), {}, {}),
            lengths.begin() + rows.front());
      });
  return backend.comm().sums(std::move(lengths));
}

}  // namespace

std::vector<double> squared_pilot_lengths(BackendView<DenseOps, ColumnOps> backend,
                                          CentredData& data, const FitPlan& plan,
                                          Index strong_factors) {
  if (!data.has_gaps() && plan.rows >= 2 * plan.cols) return under_whole_pilot(backend, data, plan);
  const Index count =
      factors_to_keep(backend, data, plan, std::vector(plan.rows, 1.0), strong_factors);
  const Eigenbasis basis = leading_factors(backend, data, count);
  const Array scores = distributed_product(backend, data.values(), basis.vectors);
  std::vector<double> lengths = data.squared_row_norms(scores, basis.vectors);
  const double variance =
      std::max((to_double(plan.cols) - std::reduce(basis.values.begin(), basis.values.end())) /
                   to_double(plan.cols - count),
               kLeastEigenvalue);
  for (double& length : lengths) length /= variance;
  if (count == 0) return lengths;
  backend.columns().scale(scores, {}, inverse_roots(basis.values, 1));
  const std::vector<double> along =
      backend.comm().broadcast(backend.columns().squared_row_norms(scores, {}, {}));
  for (Index t = 0; t < plan.rows; ++t) lengths[t] += along[t];
  return lengths;
}

}  // namespace tailcov::detail
