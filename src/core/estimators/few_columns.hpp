#pragma once

// Corrections for data with few columns. The published method has two biases of order 1 / p, which
// exceed the sampling error when p is below a few times sqrt(n):
// - r_t depends on the row's direction as well as on xi_t. Tyler's iteration removes that.
// - The leading eigenvalues include the residual's variance along their vectors. That leaves false
//   negative correlations in the residual, which the threshold's term 1 / sqrt(p) is there to cut.

#include <span>
#include <vector>

#include "core/backend/backend_view.hpp"
#include "core/data/centred_data.hpp"
#include "tailcov/options.hpp"

namespace tailcov::detail {

/// `squared_pilot_lengths` takes the rows in bands of this many, since the scores of all of them on
/// every eigenvector would be as large as the data.
constexpr Index kRowsScoredAtOnce = 4096;

/// Each row's squared Mahalanobis length under the pilot X'X / n of the rows X, with its
/// eigenvalues after the first `count` replaced by their mean. X must have trace p.
std::vector<double> squared_pilot_lengths(BackendView<DenseOps, ColumnOps> backend,
                                          CentredData& data, Index count);

/// Lowers each of the pilot's leading eigenvalues by `correction` times the mean of its other
/// nonzero ones, as probabilistic PCA does. `rank` is the number of nonzero ones. Returns the share
/// of each factor's scores that step V must then take out of X, so that U'U / n is the pilot less
/// the lowered factors.
std::vector<double> lower_eigenvalues(std::span<double> eigenvalues, Index cols, Index rank,
                                      double correction);

}  // namespace tailcov::detail
