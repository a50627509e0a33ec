#include "core/estimators/tyler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/estimators/factors.hpp"
#include "core/statistics/eigenbasis.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {

std::vector<double> squared_pilot_lengths(BackendView<DenseOps, ColumnOps> backend,
                                          CentredData& data, const FitPlan& plan,
                                          Index strong_factors) {
  // Columns that are exactly dependent leave an eigenvalue that is only rounding error.
  constexpr double kLeastEigenvalue = 1e-8;
  const ConstBlock rows = data.values();
  const Index cols = plan.cols;
  const Index count =
      !data.has_gaps() && plan.rows >= 2 * cols
          ? cols
          : factors_to_keep(backend, data, plan, std::vector(plan.rows, 1.0), strong_factors);
  Eigenbasis basis = leading_factors(backend, data, count);
  std::vector<double> lengths(rows.rows);
  if (count < cols) {
    const Array scores = distributed_product(backend, rows, basis.vectors);
    lengths = data.squared_row_norms(scores, basis.vectors);
    const double variance =
        std::max((to_double(cols) - std::reduce(basis.values.begin(), basis.values.end())) /
                     to_double(cols - count),
                 kLeastEigenvalue);
    for (double& length : lengths) length /= variance;
  }
  if (count == 0) return lengths;
  for (double& value : basis.values) value = 1 / std::sqrt(std::max(value, kLeastEigenvalue));
  backend.columns().scale(basis.vectors, {}, basis.values);
  Array scores = backend.memory().allocate(std::min(rows.rows, kRowsScoredAtOnce), count);
  for (Index first = 0; first < rows.rows; first += scores.rows) {
    const Index height = std::min(scores.rows, rows.rows - first);
    backend.dense().multiply(rows.row_range(first, height), basis.vectors,
                             scores.row_range(0, height), {});
    scores = allreduce_sum(backend, std::move(scores));
    const std::vector<double> along = backend.comm().broadcast(
        backend.columns().squared_row_norms(scores.row_range(0, height), {}, {}));
    for (Index t = 0; t < height; ++t) lengths[first + t] += along[t];
  }
  return lengths;
}

}  // namespace tailcov::detail
