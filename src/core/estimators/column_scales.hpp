#pragma once

// Fitting columns of unlike scales. Eigenvectors follow the largest columns, so the factors of a
// group of small ones would be missed. Each column is therefore divided by its scale after step I,
// and the estimate is converted back before step V, whose threshold no scale affects.

#include <optional>
#include <vector>

#include "core/backend/backend_view.hpp"
#include "core/estimators/fit_plan.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// Divides each column of the centred data by its scale, and returns the scales, if the options ask
/// for that or leave it to the rule and the scales are unlike. Otherwise it returns nothing.
/// `levels` are step I's Huber levels, and `observed` is the mask of `MaskedData`.
std::optional<std::vector<double>> scale_columns(BackendView<DenseOps, ColumnOps, HuberOps> backend,
                                                 Array& centred, ConstBlock observed,
                                                 std::vector<double> levels, const FitPlan& plan);

/// Converts a fit of the scaled columns back to the data's units: its factors, xi and scale in
/// `parts`, and step V's residuals. The eigenvectors are orthonormal again, and the trace is p.
void unscale_columns(BackendView<DenseOps, ColumnOps> backend, std::vector<double> scales,
                     Block residuals, ModelParts& parts);

}  // namespace tailcov::detail
