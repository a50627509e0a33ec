#pragma once

// Whether data is prices. `simple_returns`, which tailcov/portfolio.hpp declares, is in prices.cpp
// too.

#include "tailcov/matrix.hpp"

namespace tailcov::detail {

/// Von Neumann's ratio, sum (x_t - x_(t-1))^2 / sum (x_t - mean)^2, which is near 2 for independent
/// values and near 0 for a random walk. Returns its median over about 25 columns, on their last 300
/// rows, or NaN if any of those values is not positive.
double roughness_of_positive(const MatrixView& values);

/// Whether the values are positive and move as a random walk does, on the same cells. Temperatures
/// and other signals are smooth too, but their steps run on or are undone, or their columns never
/// drift apart.
bool look_like_prices(const MatrixView& values);

}  // namespace tailcov::detail
