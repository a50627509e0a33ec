#pragma once

#include <span>

#include "core/data/centred_data.hpp"

namespace tailcov::detail {

/// delta: how far the fit must go from IPSN (0) toward the plain covariance (1), because the rows'
/// directions depend on their sizes. An elliptical law rules that out; skew, rare counts and
/// correlations that rise in a crisis cause it. docs/default.md gives the statistic.
///
/// `sizes` are the r_t, `weights` the half-life's, and `scores` those of the strong factors.
double plain_share(BackendView<DenseOps, ColumnOps> backend, CentredData& data, Array scores,
                   std::span<const double> sizes, std::span<const double> weights);

}  // namespace tailcov::detail
