// IPSN, step by step. docs/method.md defines steps I to V, and docs/default.md what the default
// estimate adds to them. The data is transformed in place: y, then y - mean in the working units,
// then the self-normalised X, and last the residuals U.

#include "core/estimators/ipsn.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/estimators/column_scales.hpp"
#include "core/estimators/factors.hpp"
#include "core/estimators/held_out.hpp"
#include "core/estimators/self_normalise.hpp"
#include "core/statistics/huber.hpp"

namespace tailcov::detail {
namespace {

// Step I: subtracts the Huber means. It then prepares the data for the other steps.
CentredData centred(Backend& backend, MaskedData input, const FitPlan& plan, ModelParts& parts) {
  HuberMeans huber = centre(backend, input.values, plan.mean_level, input.observed);
  parts.mean = std::move(huber.means);
  parts.summary.huber_multiple = huber.multiple;
  parts.summary.effective_rows = plan.effective_rows;
  parts.summary.scaled_columns = plan.scales_columns;
  CentredData data(backend, std::move(input));
  if (plan.scales_columns) data.divide_columns(column_scales(data));
  data.fill_gaps();
  return data;
}

// Step IV: E(xi^2) is the mean of |y_t|^2 / p. It is the Huber mean as far as the rows were
// self-normalised, and the plain mean for the rest. Returns what X'X / n must be multiplied by to
// have that mean variance.
double overall_scale(Backend& backend, const NormalisedRows& rows, const FitPlan& plan,
                     double self_normalisation) {
  // Divide by the largest first: cross-validation squares these squares, which could overflow.
  std::vector<double> squared_norms = rows.squared_norms;
  const double unit = std::ranges::max(squared_norms);
  for (double& norm : squared_norms) norm /= unit;
  const double robust =
      backend.comm().broadcast(huber_means(backend, uploaded(backend, squared_norms), plan.weights,
                                           plan.scale_level, plan.scale_z)
                                   .means)[0];
  const double plain =
      std::inner_product(squared_norms.begin(), squared_norms.end(), plan.weights.begin(), 0.0) /
      to_double(plan.rows);
  return std::lerp(plain, robust, self_normalisation) * unit / to_double(plan.cols) /
         rows.mean_variance;
}

// Step V: forms the residuals, scans their pairs, and gives them their sds in the data's units.
void threshold(Backend& backend, CentredData data, Pilot pilot, const FitPlan& plan, FactorFit& fit,
               ThresholdPath& path) {
  fit.has_gaps = data.has_gaps();
  fit.removed_factors = pilot.scores.cols;
  fit.set_units(backend.comm(), data.units());
  Array residuals = std::move(data).residuals(pilot.scores, pilot.basis.vectors, plan.weights);
  if (!fit.held_out) fit.factors = std::move(pilot.basis);
  pilot = {};
  path.collect(backend, std::move(residuals));
  if (fit.held_out) path.set_sds(fit.held_out->sds);
  path.scale_sds(fit.units);
}

}  // namespace

FactorFit ipsn(Backend& backend, MaskedData input, const FitPlan& plan, ThresholdPath& path,
               KendallMatrix* kendall_cache) {
  Runtime& runtime = backend.runtime();
  FactorFit fit;
  const Summary& summary = fit.parts.summary;
  // I.
  CentredData data =
      runtime.step("means", [&] { return centred(backend, std::move(input), plan, fit.parts); });
  // II.
  const NormalisedRows rows = runtime.step("self-normalise", [&] {
    return self_normalise(backend, data, plan, kendall_cache, fit.parts);
  });
  // III.
  Pilot pilot = runtime.step(
      "pilot", [&] { return find_pilot(backend, data, plan, summary.strong_factors); });
  // IV.
  fit.parts.scale = runtime.step(
      "scale", [&] { return overall_scale(backend, rows, plan, summary.self_normalisation); });
  // VI needs X, which V overwrites.
  if (plan.holds_out_rows)
    runtime.step("held-out rows",
                 [&] { hold_out_rows(backend, data, rows.multipliers, plan, fit); });
  // V.
  runtime.step("threshold",
               [&] { threshold(backend, std::move(data), std::move(pilot), plan, fit, path); });
  return fit;
}

Index ipsn_factors(Backend& backend, MaskedData input, const FitPlan& plan,
                   KendallMatrix* kendall_cache) {
  ModelParts parts;
  CentredData data = centred(backend, std::move(input), plan, parts);
  self_normalise(backend, data, plan, kendall_cache, parts);
  return factors_to_keep(backend, data, plan, plan.weights, parts.summary.strong_factors);
}

}  // namespace tailcov::detail
