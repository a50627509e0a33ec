#include "core/estimators/ipsn.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/estimators/column_scales.hpp"
#include "core/estimators/few_columns.hpp"
#include "core/estimators/pilot.hpp"
#include "core/estimators/self_normalise.hpp"
#include "core/statistics/huber.hpp"

namespace tailcov::detail {
namespace {

// Step I. It then scales the columns, if the plan says so, and fills any gaps.
CentredData prepare(Backend& backend, MaskedData input, const FitPlan& plan, ModelParts& parts,
                    std::optional<std::vector<double>>& scales) {
  HuberMeans huber = centre(backend, input.values, plan.mean_level, input.observed);
  parts.mean = std::move(huber.means);
  parts.summary.huber_multiple = huber.multiple;
  parts.summary.effective_rows = plan.effective_rows;
  scales = scale_columns(backend, input.values, input.observed, std::move(huber.levels), plan);
  parts.summary.scaled_columns = scales.has_value();
  CentredData data(backend, std::move(input));
  data.fill_gaps();
  return data;
}

// Step IV: E(xi^2) is the Huber mean of |y_t|^2 / p.
double overall_scale(Backend& backend, std::vector<double> squared_norms, const FitPlan& plan) {
  // Divide by the largest first: cross-validation squares these squares, which could overflow.
  const double unit = std::ranges::max(squared_norms);
  for (double& norm : squared_norms) norm /= unit;
  const HuberMeans huber = huber_means(backend, uploaded(backend, squared_norms), plan.weights,
                                       plan.scale_level, plan.scale_z);
  return backend.comm().broadcast(huber.means)[0] * unit / to_double(plan.cols);
}

// Step V's residuals. With the factors, they have trace p, which gaps would otherwise change.
Array residuals_of(Backend& backend, CentredData data, Array factors, const FitPlan& plan,
                   ModelParts& parts) {
  const std::vector<double> shares =
      parts.summary.scaled_columns && plan.cols >= plan.rows
          ? lower_eigenvalues(parts.eigenvalues, plan.cols, plan.rows - 1, 1)
          : lower_eigenvalues(parts.eigenvalues, plan.cols, plan.cols, plan.few_columns_correction);
  const Array scores = distributed_product(backend, data.values(), factors);
  backend.columns().scale(scores, {}, shares);
  const bool has_gaps = data.has_gaps();
  Array residuals = std::move(data).residuals(scores, factors, plan.weights);
  if (!has_gaps) return residuals;
  const std::vector<double> norms = backend.columns().squared_column_norms(residuals);
  const double unit =
      (backend.comm().sum(std::reduce(norms.begin(), norms.end())) / to_double(plan.rows) +
       std::reduce(parts.eigenvalues.begin(), parts.eigenvalues.end())) /
      to_double(plan.cols);
  for (double& value : parts.eigenvalues) value /= unit;
  backend.columns().scale(residuals, std::vector(plan.rows, 1 / std::sqrt(unit)), {});
  return residuals;
}

}  // namespace

ModelParts ipsn(Backend& backend, MaskedData input, const FitPlan& plan, ThresholdPath& path,
                KendallMatrix* kendall_cache) {
  Runtime& runtime = backend.runtime();
  ModelParts parts;
  std::optional<std::vector<double>> scales;
  CentredData data = runtime.step(
      "means", [&] { return prepare(backend, std::move(input), plan, parts, scales); });
  std::vector<double> squared_norms = runtime.step("self-normalise", [&] {
    return self_normalise(backend, data, plan, scales ? nullptr : kendall_cache, parts);
  });
  Array factors = runtime.step("pilot", [&] {
    const Index count = factors_to_keep(backend, data, plan, plan.weights, parts.summary);
    return take_factors(backend, data.values(), copied(backend, data.gram()), count, parts);
  });
  parts.scale =
      runtime.step("scale", [&] { return overall_scale(backend, std::move(squared_norms), plan); });
  runtime.step("threshold", [&] {
    Array residuals = residuals_of(backend, std::move(data), std::move(factors), plan, parts);
    if (scales) unscale_columns(backend, std::move(*scales), residuals, parts);
    path.collect(backend, std::move(residuals), plan.few_columns_correction);
  });
  return parts;
}

Index ipsn_factors(Backend& backend, MaskedData input, FitPlan plan, KendallMatrix* kendall_cache) {
  plan.scales_columns = false;
  plan.tyler_steps = 0;
  ModelParts parts;
  std::optional<std::vector<double>> scales;
  CentredData data = prepare(backend, std::move(input), plan, parts, scales);
  self_normalise(backend, data, plan, kendall_cache, parts);
  return factors_to_keep(backend, data, plan, plan.weights, parts.summary);
}

}  // namespace tailcov::detail
