#pragma once

#include "core/data/masked_data.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/statistics/kendall.hpp"
#include "core/threshold/threshold_path.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Steps I to V of GPOET-IPSN, as docs/method.md defines them. The data is overwritten. The result
/// lacks its residual: step V leaves the pairs in `path`, from which the caller chooses a C.
///
/// `kendall_cache` may be null. Otherwise it holds Kendall's tau of the data's first rows, or is
/// empty, and it receives that of all the rows. Cross-validation passes it from one fit to the
/// next.
ModelParts ipsn(Backend& backend, MaskedData data, const FitPlan& plan, ThresholdPath& path,
                KendallMatrix* kendall_cache);

/// The number of factors that `ipsn` would keep with no scaling of the columns and no reweighting.
/// It stops after step II.
Index ipsn_factors(Backend& backend, MaskedData data, FitPlan plan,
                   KendallMatrix* kendall_cache = nullptr);

}  // namespace tailcov::detail
