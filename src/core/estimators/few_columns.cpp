#include "core/estimators/few_columns.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <variant>

#include "core/statistics/eigenbasis.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {
namespace {

// The mean of the pilot's nonzero eigenvalues after these leading ones. Its trace is p.
double mean_of_rest(std::span<const double> leading, Index cols, Index rank) {
  const double rest = to_double(cols) - std::reduce(leading.begin(), leading.end());
  return std::max(rest, 0.0) / to_double(rank - std::ssize(leading));
}

}  // namespace

std::vector<double> squared_pilot_lengths(BackendView<DenseOps, ColumnOps> backend,
                                          CentredData& data, Index count) {
  // Columns that are exactly dependent leave an eigenvalue that is only rounding error.
  constexpr double kLeastEigenvalue = 1e-8;
  const ConstBlock rows = data.values();
  const Index cols = total_columns(backend, rows);
  Eigenbasis basis{.values = {}, .vectors = backend.memory().allocate(rows.cols, 0)};
  if (count > 0) {
    basis = pilot_eigenbasis(backend, rows, leading_eigenbasis(backend, data.gram(), count));
  }
  std::vector<double> lengths(rows.rows);
  if (count < cols) {
    const Array scores = distributed_product(backend, rows, basis.vectors);
    lengths = data.squared_row_norms(scores, basis.vectors);
    const double variance = std::max(mean_of_rest(basis.values, cols, cols), kLeastEigenvalue);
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

std::vector<double> lower_eigenvalues(std::span<double> eigenvalues, Index cols, Index rank,
                                      double correction) {
  if (correction == 0 || eigenvalues.empty()) return {};
  // With gaps the filled pilot's trace is below p, so the mean could exceed the last eigenvalue,
  // which must stay positive.
  const double drop =
      correction * std::min(mean_of_rest(eigenvalues, cols, rank), 0.99 * eigenvalues.back());
  std::vector<double> shares;
  for (double& value : eigenvalues) {
    shares.push_back(1 - std::sqrt(drop / value));
    value -= drop;
  }
  return shares;
}

}  // namespace tailcov::detail
