#pragma once

#include "core/data/masked_data.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/statistics/kendall.hpp"
#include "core/threshold/threshold_path.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Runs IPSN, POET or FLW, as the plan says. The result lacks its residual: the pairs are left in
/// `path`, from which the caller chooses a C. `kendall_cache` is as for `ipsn`.
ModelParts factor_estimate(Backend& backend, MaskedData data, const FitPlan& plan,
                           ThresholdPath& path, KendallMatrix* kendall_cache);

}  // namespace tailcov::detail
