#pragma once

#include "core/data/masked_data.hpp"
#include "core/estimators/factor_fit.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/statistics/kendall.hpp"
#include "core/threshold/threshold_path.hpp"

namespace tailcov::detail {

/// Runs IPSN, POET or FLW, as the plan says. The pairs are left in
/// `path`, from which the caller chooses a C. `kendall_cache` is as for `ipsn`.
FactorFit factor_estimate(Backend& backend, MaskedData data, const FitPlan& plan,
                          ThresholdPath& path, KendallMatrix* kendall_cache);

}  // namespace tailcov::detail
