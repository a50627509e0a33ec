#include "core/estimators/factor_methods.hpp"

#include <utility>
#include <variant>

#include "core/estimators/factors.hpp"
#include "core/estimators/flw.hpp"
#include "core/estimators/ipsn.hpp"
#include "core/estimators/pilot.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {
namespace {

// POET and FLW use the K that IPSN would choose as published, so that a comparison is of the
// estimates alone.
Index rivals_factors(Backend& backend, ConstBlock data, const FitPlan& plan,
                     KendallMatrix* kendall_cache) {
  if (const auto* given = std::get_if<Index>(&plan.strong_factors)) return *given;
  return backend.runtime().step("factor count", [&] {
    return ipsn_factors(backend, {.values = copied(backend, data)}, plan, kendall_cache);
  });
}

// POET is steps III and V on the data less its plain means, with no self-normalising.
FactorFit poet(BackendView<DenseOps, ColumnOps, ThresholdOps> backend, Array values, Index count,
               const FitPlan& plan, ThresholdPath& path) {
  Runtime& runtime = backend.runtime();
  FactorFit fit{.removed_factors = count};
  CentredData data = runtime.step("pilot", [&] {
    centre_and_standardise(backend, values, fit.parts);
    CentredData centred(backend, {.values = std::move(values)});
    fit.factors = leading_factors(backend, centred, count);
    require_rank(fit.factors.values);
    return centred;
  });
  runtime.step("threshold", [&] {
    const Array scores = distributed_product(backend, data.values(), fit.factors.vectors);
    path.collect(backend, std::move(data).residuals(scores, fit.factors.vectors, plan.weights));
  });
  return fit;
}

}  // namespace

FactorFit factor_estimate(Backend& backend, MaskedData data, const FitPlan& plan,
                          ThresholdPath& path, KendallMatrix* kendall_cache) {
  // Kendall's tau of scaled columns is of no use to a fit with other scales.
  if (plan.scales_columns) kendall_cache = nullptr;
  if (traits_of(plan.method).self_normalises)
    return ipsn(backend, std::move(data), plan, path, kendall_cache);
  const Index count = rivals_factors(backend, data.values, plan, kendall_cache);
  return traits_of(plan.method).has_dense_pilot
             ? flw(backend, std::move(data.values), count, plan, path)
             : poet(backend, std::move(data.values), count, plan, path);
}

}  // namespace tailcov::detail
