#include "api/pilot.hpp"

#include <algorithm>
#include <cmath>

#include "api/placement.hpp"
#include "core/data/factor_imputer.hpp"
#include "core/data/sample.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/estimators/flw.hpp"
#include "core/estimators/pilot.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "util/method_traits.hpp"
#include "util/moments.hpp"

namespace tailcov::detail {

Matrix pilot_matrix(Runtime& runtime, const MatrixView& data, const ModelParts& parts) {
  const auto cpu = make_backend(runtime, {.backend = BackendKind::cpu});
  Backend& backend = *cpu;
  Array rows = uploaded(backend, data);
  const Options& options = parts.summary.options;
  if (traits_of(options.method).has_dense_pilot) {
    ModelParts unused;
    return flw_pilot(backend, rows, options.huber, unused);
  }
  std::vector<double> sizes = traits_of(options.method).self_normalises
                                  ? parts.xi
                                  : std::vector(data.rows(), std::sqrt(parts.scale));
  for (double& size : sizes) size *= std::sqrt(to_double(data.rows()));
  backend.columns().subtract_from_columns(rows, parts.mean);
  backend.columns().scale(rows, dense::reciprocals(sizes), {});
  return downloaded(backend, gram_matrix(backend, transposed(rows)));
}

std::vector<double> pilot_spectrum(Runtime& runtime, const MatrixView& input,
                                   const ModelParts& parts, Index count) {
  const auto cpu = make_backend(runtime, {.backend = BackendKind::cpu});
  Backend& backend = *cpu;
  const Sample sample =
      load_sample(backend, input, {}, constants_for(parts.summary.options.method));
  const Options& options = parts.summary.options;
  const Block data = sample.data.values;
  backend.columns().subtract_from_columns(data, values_at(parts.mean, sample.cols));
  if (sample.data.has_gaps()) impute(backend, data, sample.data.observed);
  std::vector<double> multipliers = plan_fit(options, data.rows, data.cols).weights;
  for (Index t = 0; t < data.rows; ++t) {
    const double size = traits_of(options.method).self_normalises ? parts.xi[sample.rows[t]]
                                                                  : std::sqrt(parts.scale);
    multipliers[t] = std::sqrt(multipliers[t]) / size;
  }
  backend.columns().scale(data, multipliers, {});
  const double unit = mean_of(backend.columns().squared_column_norms(data));
  std::vector<double> values = dense::estimate_eigenvalues(
      runtime, smaller_gram_matrix(backend, data), std::min({count, data.rows - 1, data.cols}));
  for (double& value : values) value /= unit;
  return values;
}

}  // namespace tailcov::detail
