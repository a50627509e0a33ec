#include "core/estimators/estimate.hpp"

#include <utility>
#include <variant>

#include "core/estimators/cross_validation.hpp"
#include "core/estimators/factor_methods.hpp"
#include "core/estimators/memory_needs.hpp"
#include "core/estimators/shrinkage.hpp"
#include "core/statistics/kendall.hpp"
#include "core/threshold/grid.hpp"
#include "core/threshold/repair.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {

Estimate estimate(Backend& backend, MaskedData data, const Options& options) {
  Runtime& runtime = backend.runtime();
  const Shard cols = backend.comm().shard(data.values.cols);
  const Reservation vectors(runtime.budget(), vector_bytes(data.values.rows, cols, options));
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
  Estimate result{.parts = factor_estimate(backend, std::move(data), plan, path,
                                           given ? nullptr : &kendall_cache),
                  .held_out_variance = asked.held_out_variance};
  kendall_cache = {};
  runtime.step("repair", [&] {
    const Index used = repair_residual(backend, path, asked.constant, plan.threshold, result.parts);
    const PairFilter strong{.level = path.level(used), .least = kStrongResidualPair};
    result.strong_pairs = path.gather(backend.comm(), strong, 1).value_or(std::vector<Pair>{});
  });
  return result;
}

}  // namespace tailcov::detail
