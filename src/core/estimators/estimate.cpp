#include "core/estimators/estimate.hpp"

#include <utility>
#include <variant>

#include "core/estimators/cross_validation.hpp"
#include "core/estimators/factor_methods.hpp"
#include "core/estimators/memory_needs.hpp"
#include "core/estimators/shrinkage.hpp"
#include "core/statistics/kendall.hpp"
#include "core/threshold/grid.hpp"
#include "core/threshold/q_values.hpp"
#include "core/threshold/repair.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {

Estimate estimate(Backend& backend, MaskedData data, const Options& options) {
  Runtime& runtime = backend.runtime();
  const Shard cols = backend.comm().shard(data.values.cols);
  const Reservation vectors(runtime.budget(), vector_bytes(data.values.rows, cols));
  if (!traits_of(options.method).has_factors) {
    return {.parts = runtime.step("shrink", [&] {
      return shrinkage_estimate(backend, std::move(data.values), options.method);
    })};
  }
  const FitPlan plan = plan_fit(options, data.values.rows, cols.total);
  const std::optional<double> given = plan.threshold.constant;
  KendallMatrix kendall_cache;
  const ThresholdChoice asked =
      given ? ThresholdChoice{.constant = *given} : runtime.step("cross-validate", [&] {
        return cross_validate_threshold(backend, data, options, kendall_cache);
      });
  ThresholdPath path(repair_grid(asked.constant, plan.threshold), plan.threshold.blend);
  FactorFit fit =
      factor_estimate(backend, std::move(data), plan, path, given ? nullptr : &kendall_cache);
  kendall_cache = {};
  return runtime.step("repair", [&] {
    const RepairedResidual residual =
        repair_residual(backend, path, asked.constant, plan.threshold);
    fit.parts.summary.threshold = residual.summary;
    const PairFilter strong{.level = path.level(residual.grid_index), .least = kNearDuplicate};
    if (fit.removed_factors) {
      fit.parts.q_values = q_values_of_pairs(runtime, path, strong.level,
                                             {.rows = plan.rows,
                                              .effective_rows = plan.effective_rows,
                                              .factors = *fit.removed_factors});
    }
    Estimate result;
    result.strong_pairs = path.gather(backend.comm(), strong, 1).value_or(std::vector<Pair>{});
    result.held_out_variance = asked.held_out_variance;
    result.hedged_columns = std::move(fit.hedged_columns);
    result.parts = assemble_model(backend, std::move(fit), path, *residual.correlations);
    return result;
  });
}

}  // namespace tailcov::detail
