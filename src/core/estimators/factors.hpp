#pragma once

// Step III of IPSN: the factors that step V removes.

#include <span>
#include <vector>

#include "core/data/centred_data.hpp"
#include "core/estimators/fit_plan.hpp"

namespace tailcov::detail {

/// The `count` leading eigenpairs of X'X / n.
Eigenbasis leading_factors(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                           Index count);

/// K as the published method has it: step II's count, or else the number of the correlations'
/// eigenvalues above the noise. `weights` are those that the rows carry.
Index factors_to_keep(BackendView<DenseOps, ColumnOps> backend, CentredData& data,
                      const FitPlan& plan, std::span<const double> weights, Index strong_factors);

/// The factors' part of X is scores x basis.vectors'.
struct Pilot {
  Array scores;
  Eigenbasis basis;
};

/// Finds K and the factors. If step VI follows, it also divides each column by its noise level D_j,
/// and the vectors are then not orthonormal.
Pilot find_pilot(BackendView<DenseOps, ColumnOps> backend, CentredData& data, const FitPlan& plan,
                 Index strong_factors);

}  // namespace tailcov::detail
