#include "core/estimators/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "util/moments.hpp"

namespace tailcov::detail {

std::vector<double> xi_from_norms(std::vector<double> squared_norms, Index cols) {
  for (double& norm : squared_norms) norm = std::sqrt(norm / to_double(cols));
  return squared_norms;
}

void standardise(BackendView<ColumnOps> backend, Array& centred, ModelParts& parts) {
  const std::vector<double> squared_norms = distributed_squared_row_norms(backend, centred);
  const Index cols = total_columns(backend, centred);
  parts.scale = mean_of(squared_norms) / to_double(cols);
  parts.xi = xi_from_norms(squared_norms, cols);
  parts.summary.effective_rows = to_double(centred.rows);
  backend.columns().scale(centred, std::vector(centred.rows, 1 / std::sqrt(parts.scale)), {});
}

void centre_and_standardise(BackendView<DenseOps, ColumnOps> backend, Array& data,
                            ModelParts& parts) {
  parts.mean = times(backend, transposed(data), std::vector(data.rows, 1 / to_double(data.rows)));
  backend.columns().subtract_from_columns(data, parts.mean);
  standardise(backend, data, parts);
}

Array take_factors(BackendView<DenseOps, ColumnOps> backend, ConstBlock rows, Array gram,
                   Index count, ModelParts& parts) {
  Eigenbasis basis{.values = {}, .vectors = backend.memory().allocate(rows.cols, 0)};
  if (count > 0) {
    if (gram.rows == 0) gram = smaller_gram_matrix(backend, rows);
    basis = leading_eigenbasis(backend, gram, count);
    require_rank(basis.values);
    basis = pilot_eigenbasis(backend, rows, std::move(basis));
  }
  parts.eigenvalues = std::move(basis.values);
  parts.eigenvectors = downloaded(backend, basis.vectors);
  fix_signs(backend.comm(), parts.eigenvectors);
  return std::move(basis.vectors);
}

void remove_factors(BackendView<DenseOps, ColumnOps> backend, Block rows, ConstBlock factors,
                    std::span<const double> shares) {
  if (factors.cols == 0) return;
  const Array scores = distributed_product(backend, rows, factors);
  if (!shares.empty()) backend.columns().scale(scores, {}, shares);
  backend.dense().multiply(scores, transposed(factors), rows, {.alpha = -1, .beta = 1});
}

}  // namespace tailcov::detail
