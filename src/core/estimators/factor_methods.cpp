#include "core/estimators/factor_methods.hpp"

#include <utility>
#include <variant>

#include "core/estimators/flw.hpp"
#include "core/estimators/ipsn.hpp"
#include "core/estimators/pilot.hpp"
#include "core/statistics/factor_count.hpp"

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
ModelParts poet(BackendView<DenseOps, ColumnOps, ThresholdOps> backend, Array data, Index count,
                ThresholdPath& path) {
  Runtime& runtime = backend.runtime();
  ModelParts parts;
  const Array factors = runtime.step("pilot", [&] {
    centre_and_standardise(backend, data, parts);
    return take_factors(backend, data, {}, count, parts);
  });
  runtime.step("threshold", [&] {
    remove_factors(backend, data, factors);
    path.collect(backend, std::move(data));
  });
  return parts;
}

}  // namespace

ModelParts factor_estimate(Backend& backend, MaskedData data, const FitPlan& plan,
                           ThresholdPath& path, KendallMatrix* kendall_cache) {
  if (plan.method == Method::ipsn) return ipsn(backend, std::move(data), plan, path, kendall_cache);
  const Index count = rivals_factors(backend, data.values, plan, kendall_cache);
  return plan.method == Method::poet ? poet(backend, std::move(data.values), count, path)
                                     : flw(backend, std::move(data.values), count, plan, path);
}

}  // namespace tailcov::detail
