#pragma once

// Tyler's iteration. r_t depends on the row's direction as well as on xi_t, which is a bias of
// order 1 / p. It exceeds the sampling error when p is below a few times sqrt(n).

#include <vector>

#include "core/data/centred_data.hpp"
#include "core/estimators/fit_plan.hpp"

namespace tailcov::detail {

/// Each row's squared Mahalanobis length under the pilot X'X / n, which must have trace p. The
/// whole pilot serves if the data is complete and n >= 2p. Otherwise its eigenvalues after the
/// factors are replaced by their mean.
std::vector<double> squared_pilot_lengths(BackendView<DenseOps, ColumnOps> backend,
                                          CentredData& data, const FitPlan& plan,
                                          Index strong_factors);

}  // namespace tailcov::detail
