#pragma once

// Step II of IPSN: each row's size r_t, and dividing the rows by it.

#include <vector>

#include "core/data/centred_data.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/statistics/kendall.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

struct NormalisedRows {
  /// c_t, which row t has been multiplied by.
  std::vector<double> multipliers;
  /// |y_t|^2, from before that.
  std::vector<double> squared_norms;
  /// The trace of X'X / n, over p. It is 1 unless X has been centred again.
  double mean_variance;
};

/// c_t^2 = w_t (s / r_t^2 + (1 - s) / (the weighted mean of r^2)) for the
/// `Summary::self_normalisation` s, with each r_t first raised to the plan's least size. Returns c.
std::vector<double> row_multipliers(std::vector<double> sizes, double share, const FitPlan& plan);

/// Turns the centred data y into X, and sets xi and step II's part of
/// the summary. `kendall_cache` is as for `ipsn`.
NormalisedRows self_normalise(Backend& backend, CentredData& data, const FitPlan& plan,
                              KendallMatrix* kendall_cache, ModelParts& parts);

}  // namespace tailcov::detail
