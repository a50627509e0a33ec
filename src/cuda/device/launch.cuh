#pragma once

// Helpers for launching kernels, and for dividing work among their threads.
//
// Grids are one-dimensional and of bounded size, so every kernel is a grid-stride loop.
// Floating-point sums are divided by the problem's size and never use atomics, so no result depends
// on the grid or on the schedule.

#include <cuda_runtime.h>

#include <algorithm>
#include <utility>

#include "cuda/device/stream.hpp"
#include "linalg/block.hpp"

namespace tailcov::detail::cuda {

constexpr int kWarp = 32;
constexpr int kBlock = 256;

/// The number of threads that a launch could use: one, a warp or a block for each item of work.
struct Threads {
  Index count;
  /// The limit on the grid. The default is several times the blocks that can be resident at once,
  /// so that blocks of unequal work balance out.
  Index blocks_per_multiprocessor = 32;
  /// Each block's dynamic shared memory.
  int shared_bytes = 0;
};

constexpr Threads thread_for_each(Index items) { return {items}; }
constexpr Threads warp_for_each(Index items) { return {items * kWarp}; }
constexpr Threads block_for_each(Index items) { return {items * kBlock}; }

template <class... Parameters, class... Arguments>
void launch(const Stream& stream, Threads threads, void (*kernel)(Parameters...),
            Arguments&&... arguments) {
  if (threads.count == 0) return;
  cudaLaunchConfig_t config{};
  config.gridDim = static_cast<unsigned>(std::min(
      ceil_div(threads.count, kBlock), stream.max_blocks(threads.blocks_per_multiprocessor)));
  config.blockDim = kBlock;
  config.dynamicSmemBytes = threads.shared_bytes;
  if (threads.shared_bytes > 0) {
    check(cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize,
                               threads.shared_bytes),
          "cudaFuncSetAttribute");
  }
  config.stream = stream.get();
  check(cudaLaunchKernelEx(&config, kernel, std::forward<Arguments>(arguments)...),
        "a kernel's launch");
}

/// The indices first, first + step, ... below `last`, for a range-based for loop.
struct StridedRange {
  [[nodiscard]] constexpr StridedRange begin() const { return *this; }
  [[nodiscard]] constexpr Index end() const { return last; }
  constexpr Index operator*() const { return first; }
  constexpr void operator++() { first += step; }
  constexpr bool operator!=(Index bound) const { return first < bound; }

  Index first;
  Index last;
  Index step;
};

__device__ inline int lane() { return static_cast<int>(threadIdx.x % kWarp); }

/// The items that this thread handles in a launch of `thread_for_each(items)`. `warp_stride` and
/// `block_stride` go with `warp_for_each` and `block_for_each` in the same way.
__device__ inline StridedRange grid_stride(Index items) {
  return {Index{blockIdx.x} * kBlock + threadIdx.x, items, Index{gridDim.x} * kBlock};
}

__device__ inline StridedRange warp_stride(Index items) {
  const StridedRange threads = grid_stride(items);
  return {threads.first / kWarp, items, threads.step / kWarp};
}

__device__ inline StridedRange block_stride(Index items) { return {blockIdx.x, items, gridDim.x}; }

/// The indices from `first` up to `last` that this lane handles, when its warp works on them
/// together.
__device__ inline StridedRange lane_stride(Index first, Index last) {
  return {first + lane(), last, kWarp};
}

/// Adds to a counter, and returns its earlier value.
__device__ inline Index atomic_add(Index* counter, Index amount) {
  // NOLINTNEXTLINE(*-reinterpret-cast): CUDA's 64-bit addition is unsigned.
  auto* bits = reinterpret_cast<unsigned long long*>(counter);
  return static_cast<Index>(atomicAdd(bits, static_cast<unsigned long long>(amount)));
}

struct Entry {
  Index row;
  Index col;
};

/// The row and column of a matrix's entry, from its index in column-major order.
constexpr Entry entry_of(ConstBlock block, Index number) {
  return {number % block.rows, number / block.rows};
}

}  // namespace tailcov::detail::cuda
