#pragma once

#include <cmath>

#include "core/backend.hpp"
#include "cuda/launch.cuh"

namespace tailcov::detail::cuda {

/// The range of a column, found by a warp.
__device__ inline ValueRange warp_range(const double* values, Index count) {
  double least = values[0];
  double most = values[0];
  double zero = 0;  // NaN after a value that is not finite.
  for (const Index t : lane_share(0, count)) {
    least = fmin(least, values[t]);
    most = fmax(most, values[t]);
    zero += values[t] * 0;
  }
  zero = warp_sum(zero);
  return {.least = warp_min(least) + zero, .most = warp_max(most) + zero};
}

}  // namespace tailcov::detail::cuda
