#pragma once

#include "core/data/masked_data.hpp"
#include "core/estimators/factor_fit.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/statistics/kendall.hpp"
#include "core/threshold/threshold_path.hpp"

namespace tailcov::detail {

/// The steps of IPSN. The data is overwritten. Step V leaves the pairs in `path`, from which the
/// caller chooses a C.
///
/// `kendall_cache` may be null. Otherwise it holds Kendall's tau of the data's first rows, or is
/// empty, and it receives that of all the rows. Cross-validation passes it from one fit to the
/// next.
FactorFit ipsn(Backend& backend, MaskedData input, const FitPlan& plan, ThresholdPath& path,
               KendallMatrix* kendall_cache);

/// The K of a plan that has no step VI. It stops after step II.
Index ipsn_factors(Backend& backend, MaskedData input, const FitPlan& plan,
                   KendallMatrix* kendall_cache = nullptr);

}  // namespace tailcov::detail
