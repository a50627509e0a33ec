#include "core/estimators/pilot.hpp"

#include <cmath>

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

}  // namespace tailcov::detail
