#include "api/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "api/placement.hpp"
#include "core/data/centred_data.hpp"
#include "core/data/sample.hpp"
#include "core/estimators/column_scales.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/estimators/flw.hpp"
#include "core/estimators/self_normalise.hpp"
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
  const Summary& summary = parts.summary;
  SampleRules rules = sample_rules(summary.options);
  rules.zero_rows = summary.zero_rows.empty() ? ZeroRows::keep : ZeroRows::set_aside;
  Sample sample = load_sample(backend, input, rules);
  const FitPlan plan = plan_fit(summary.options, std::ssize(sample.rows), std::ssize(sample.cols));
  backend.columns().subtract_from_columns(sample.data.values, values_at(parts.mean, sample.cols));
  CentredData data(backend, std::move(sample.data));
  if (summary.scaled_columns) data.divide_columns(column_scales(data));
  data.fill_gaps();
  if (traits_of(plan.method).self_normalises)
    data.multiply_rows(
        row_multipliers(values_at(parts.xi, sample.rows), summary.self_normalisation, plan));
  const double unit = mean_of(backend.columns().squared_column_norms(data.values()));
  std::vector<double> values = dense::estimate_eigenvalues(
      runtime, data.gram(), std::min({count, plan.rows - 1, plan.cols}));
  for (double& value : values) value /= unit;
  return values;
}

}  // namespace tailcov::detail
