#include "core/estimators/factor_fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "core/threshold/definiteness.hpp"

namespace tailcov::detail {
namespace {

// Gives each vector a positive sum of (p - j) v_j. Any rule flips some vector that barely
// changes, but a sum does so least often: the largest entry of a long-short factor is as likely on
// one side as on the other. The weights fall, so that equal long and short sides do not cancel.
void fix_signs_by_sum(BackendView<DenseOps, ColumnOps> backend, Block vectors) {
  const Shard rows = backend.comm().shard(vectors.rows);
  std::vector<double> weights(rows.count);
  for (Index j = 0; j < rows.count; ++j) weights[j] = to_double(rows.total - rows.first - j);
  std::vector<double> signs = backend.comm().sums(times(backend, transposed(vectors), weights));
  for (double& sign : signs) sign = sign < 0 ? -1 : 1;
  backend.columns().scale(vectors, {}, signs);
}

// Divides the factors and the residual by their mean variance, which it returns.
double scale_to_trace_p(const Communicator& comm, std::vector<double>& eigenvalues,
                        ThresholdPath& path) {
  const std::vector<double>& sds = path.sds();
  const double trace = std::reduce(eigenvalues.begin(), eigenvalues.end()) +
                       comm.sum(std::inner_product(sds.begin(), sds.end(), sds.begin(), 0.0));
  const double mean_variance = trace / to_double(comm.sum(path.own_cols()));
  for (double& value : eigenvalues) value /= mean_variance;
  path.scale_sds(std::vector(sds.size(), 1 / std::sqrt(mean_variance)));
  return mean_variance;
}

}  // namespace

void FactorFit::set_units(const Communicator& comm, std::vector<double> working) {
  units = std::move(working);
  const double largest = comm.max(units.empty() ? 0 : std::ranges::max(units));
  for (double& unit : units) unit /= largest;
  parts.scale *= largest * largest;
  for (double& xi : parts.xi) xi *= largest;
}

FactorValues factor_values(BackendView<DenseOps, ColumnOps> backend, const FactorFit& fit,
                           const ThresholdPath& path, SparseCorrelation& correlations) {
  FactorValues result{.values = fit.factors.values};
  if (!fit.held_out) return result;
  const std::vector<double>& shares = fit.held_out->shares;
  const std::vector<double> in_residual =
      path.variances_along(backend, correlations, fit.factors.vectors);
  // R's trace in the remaining directions. The bound matters only with the repair off.
  const double cols = fit.held_out->effective_cols;
  const double remaining =
      std::max(cols - std::inner_product(shares.begin(), shares.end(), in_residual.begin(), 0.0),
               kMinEigenvalue * (cols - std::reduce(shares.begin(), shares.end())));
  result.level = fit.held_out->rest / remaining;
  for (std::size_t k = 0; k < shares.size(); ++k)
    result.values[k] = shares[k] * std::max(result.values[k] / result.level - in_residual[k], 0.0);
  return result;
}

ModelParts assemble_model(BackendView<DenseOps, ColumnOps> backend, FactorFit fit,
                          ThresholdPath& path, SparseCorrelation& correlations) {
  const Communicator& comm = backend.comm();
  ModelParts& parts = fit.parts;
  auto [values, level] = factor_values(backend, fit, path, correlations);
  fit.factors.values = std::move(values);
  if (parts.summary.scaled_columns) {
    change_units(backend, fit.units, fit.factors);
    fix_signs_by_sum(backend, fit.factors.vectors);
    const double mean_variance = level * scale_to_trace_p(comm, fit.factors.values, path);
    parts.scale *= mean_variance;
    for (double& xi : parts.xi) xi *= std::sqrt(mean_variance);
  } else if (fit.has_gaps) {
    scale_to_trace_p(comm, fit.factors.values, path);
  }
  Reservation reserved(backend.runtime().budget(), 0);
  const Reservation vectors(backend.runtime().budget(),
                            bytes_of(fit.factors.vectors.rows, fit.factors.vectors.cols));
  parts.eigenvalues = std::move(fit.factors.values);
  parts.eigenvectors = downloaded(backend, std::exchange(fit.factors.vectors, {}));
  if (!parts.summary.scaled_columns) fix_signs(comm, parts.eigenvectors);
  parts.residual = path.residual(backend.runtime(), correlations, reserved);
  return std::move(parts);
}

}  // namespace tailcov::detail
