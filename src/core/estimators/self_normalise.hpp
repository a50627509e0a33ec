#pragma once

// Step II of IPSN: each row's size r_t, and dividing the rows by it.

#include <vector>

#include "core/data/centred_data.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/statistics/kendall.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Turns the centred data y into X, and sets xi and step II's part of the summary. Row t is
/// multiplied by sqrt(w_t) / r_t, and all by the constant that gives X'X / n trace p. Returns
/// |y_t|^2, for step IV. `kendall_cache` is as for `ipsn`.
std::vector<double> self_normalise(Backend& backend, CentredData& data, const FitPlan& plan,
                                   KendallMatrix* kendall_cache, ModelParts& parts);

/// The K of steps III and V: step II's count, or else that of the correlations' eigenvalues above
/// the noise. `weights` are those that the rows carry.
Index factors_to_keep(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                      const FitPlan& plan, const std::vector<double>& weights,
                      const Summary& summary);

}  // namespace tailcov::detail
