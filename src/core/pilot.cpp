#include "core/pilot.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "base/moments.hpp"

namespace tailcov::detail {

std::vector<double> row_weights(Index rows, const std::optional<double>& half_life) {
  std::vector<double> weights(rows, 1.0);
  if (!half_life) return weights;
  for (Index t = 0; t < rows; ++t) weights[t] = std::exp2(-real(rows - 1 - t) / *half_life);
  const double mean = mean_of(weights);
  for (double& weight : weights) weight /= mean;
  return weights;
}

std::vector<double> xi_from_norms(std::vector<double> squared_norms, Index cols) {
  for (double& norm : squared_norms) norm = std::sqrt(norm / real(cols));
  return squared_norms;
}

void standardise(Backend& backend, Array& centred, ModelParts& parts) {
  const std::vector<double> squared_norms = backend.squared_row_norms(centred, {}, {});
  parts.scale = mean_of(squared_norms) / real(centred.cols);
  parts.xi = xi_from_norms(squared_norms, centred.cols);
  parts.summary.effective_rows = real(centred.rows);
  backend.scale(centred, std::vector(centred.rows, 1 / std::sqrt(parts.scale)), {});
}

void centre_and_standardise(Backend& backend, Array& data, ModelParts& parts) {
  const Array shares = uploaded(backend, std::vector(data.rows, 1 / real(data.rows)));
  parts.mean.resize(data.cols);
  backend.download(product(backend, transposed(data), shares), column_of(parts.mean));
  backend.subtract_from_columns(data, parts.mean);
  standardise(backend, data, parts);
}

Array smaller_gram_matrix(Backend& backend, ConstBlock rows) {
  return gram_matrix(backend, {rows, !is_wide(rows.rows, rows.cols)});
}

Eigenbasis pilot_eigenbasis(Backend& backend, ConstBlock rows, Eigenbasis of_gram) {
  if (is_wide(rows.rows, rows.cols))
    of_gram.vectors = product(backend, transposed(rows), of_gram.vectors);
  normalise_columns(backend, of_gram.vectors);
  for (double& value : of_gram.values) value /= real(rows.rows);
  return of_gram;
}

Array take_factors(Backend& backend, ConstBlock rows, Array gram, Index count, ModelParts& parts) {
  Eigenbasis basis{.values = {}, .vectors = backend.allocate(rows.cols, 0)};
  if (count > 0) {
    if (gram.rows == 0) gram = smaller_gram_matrix(backend, rows);
    basis = leading_eigenbasis(backend, gram, count);
    require_rank(basis.values);
    basis = pilot_eigenbasis(backend, rows, std::move(basis));
  }
  parts.eigenvalues = std::move(basis.values);
  parts.eigenvectors = downloaded(backend, basis.vectors);
  fix_signs(parts.eigenvectors);
  return std::move(basis.vectors);
}

void threshold_residuals(Backend& backend, Array rows, ConstBlock factors, Survivors& survivors) {
  if (factors.cols > 0) {
    backend.multiply(product(backend, rows, factors), transposed(factors), rows,
                     {.product = -1, .old = 1});
  }
  survivors.collect(backend, std::move(rows));
}

std::vector<double> pilot_spectrum(Backend& backend, Array data, const ModelParts& parts,
                                   Index count) {
  const Summary& summary = parts.summary;
  const Index rows = data.rows - std::ssize(summary.zero_rows);
  const Index cols = data.cols - std::ssize(summary.constant_columns);
  const std::vector<double> weights = row_weights(rows, summary.options.half_life);
  std::vector<double> multipliers(data.rows);
  for (Index t = 0, kept = 0; t < data.rows; ++t) {
    if (std::ranges::binary_search(summary.zero_rows, t)) continue;
    const double size =
        summary.options.method == Method::ipsn ? parts.xi[t] : std::sqrt(parts.scale);
    multipliers[t] = std::sqrt(weights[kept++]) / size;
  }
  backend.subtract_from_columns(data, parts.mean);
  backend.scale(data, multipliers, {});
  const std::vector<double> norms = backend.squared_column_norms(data);
  const double unit = std::reduce(norms.begin(), norms.end()) / real(cols);
  std::vector<double> values = backend.survey_eigenvalues(smaller_gram_matrix(backend, data),
                                                          std::min({count, rows - 1, cols}));
  for (double& value : values) value /= unit;
  return values;
}

}  // namespace tailcov::detail
