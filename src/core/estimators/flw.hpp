#pragma once

// The estimator of Fan, Liu and Wang (2018). Its p x p pilot is computed on the host, whatever the
// back end.

#include "core/estimators/factor_fit.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/threshold/threshold_path.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// The pilot D sin(pi T / 2) D, scaled to trace p, where T is the columns' Kendall's tau-b and D
/// holds their robust sds. It centres and standardises the data in place, and sets the mean, scale
/// and xi in `parts`.
Matrix flw_pilot(BackendView<DenseOps, ColumnOps, HuberOps> backend, Array& data,
                 const HuberLevel& level, ModelParts& parts);

/// The estimate with `count` factors. As with `ipsn`, the residual's pairs are left in `path`.
FactorFit flw(Backend& backend, Array data, Index count, const FitPlan& plan, ThresholdPath& path);

}  // namespace tailcov::detail
