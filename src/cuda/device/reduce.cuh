#pragma once

// Reductions over a warp or a block. Every thread of the group must call them, and each gets the
// same bits.

#include <cmath>

#include "core/backend/column_profile.hpp"
#include "cuda/device/launch.cuh"

namespace tailcov::detail::cuda {

/// The threads of one warp, which work on one item together.
struct Warp {
  static constexpr Threads for_each(Index items) { return warp_for_each(items); }
  __device__ static StridedRange items(Index count) { return warp_stride(count); }
  /// This thread's share of the indices below `count`.
  __device__ static StridedRange share(Index count) { return lane_stride(0, count); }
  __device__ static bool is_first_thread() { return lane() == 0; }

  /// A butterfly reduction.
  template <class Value, class Combine>
  __device__ static Value reduce(Value value, Combine combine) {
    for (int distance = kWarp / 2; distance > 0; distance /= 2) {
      value = combine(value, __shfl_xor_sync(~0U, value, distance));
    }
    return value;
  }
};

/// The same for the threads of one block.
struct ThreadBlock {
  static constexpr Threads for_each(Index items) { return block_for_each(items); }
  __device__ static StridedRange items(Index count) { return block_stride(count); }
  __device__ static StridedRange share(Index count) { return {threadIdx.x, count, kBlock}; }
  __device__ static bool is_first_thread() { return threadIdx.x == 0; }

  template <class Combine>
  __device__ static double reduce(double value, Combine combine) {
    __shared__ double of_warps[kBlock / kWarp];  // NOLINT(*-avoid-c-arrays)
    value = Warp::reduce(value, combine);
    if (lane() == 0) of_warps[threadIdx.x / kWarp] = value;
    __syncthreads();
    value = of_warps[0];
    for (int warp = 1; warp < kBlock / kWarp; ++warp) value = combine(value, of_warps[warp]);
    __syncthreads();
    return value;
  }
};

// __dadd_rn keeps nvcc from fusing the first addition with the caller's multiplication, which would
// round differently in each lane.
template <class Group>
__device__ double sum_over(double value) {
  return Group::reduce(value, [](double own, double other) { return __dadd_rn(own, other); });
}

template <class Group>
__device__ double min_over(double value) {
  return Group::reduce(value, [](double own, double other) { return fmin(own, other); });
}

template <class Group>
__device__ double max_over(double value) {
  return Group::reduce(value, [](double own, double other) { return fmax(own, other); });
}

/// The `ValueRange` of a column.
template <class Group>
__device__ ValueRange range_over(const double* values, Index count) {
  double least = INFINITY;
  double most = -least;
  double observed = 0;
  for (const Index t : Group::share(count)) {
    least = fmin(least, values[t]);
    most = fmax(most, values[t]);
    observed += std::isnan(values[t]) ? 0 : 1;
  }
  return {.least = min_over<Group>(least),
          .most = max_over<Group>(most),
          .observed = static_cast<Index>(sum_over<Group>(observed))};
}

}  // namespace tailcov::detail::cuda
