#pragma once

// Step VI of the default estimate: held-out rows set the eigenvalues.

#include <span>
#include <vector>

#include "core/data/centred_data.hpp"
#include "core/estimators/factor_fit.hpp"
#include "core/estimators/fit_plan.hpp"

namespace tailcov::detail {

/// Sets the factors of `fit` to the leading eigenvectors of the data, which must be in units of its
/// noise levels, and their values to the held-out variances. It keeps those that are clearly above
/// the variance of the remaining directions. `intercept` is what the rows were multiplied by.
/// It also sets the held-out distances, for which the fit must have its scale.
void hold_out_rows(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                   std::span<const double> intercept, const FitPlan& plan, FactorFit& fit);

}  // namespace tailcov::detail
