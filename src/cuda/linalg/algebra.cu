#include <algorithm>

#include "cuda/device/reduce.cuh"
#include "cuda/linalg/algebra.hpp"

namespace tailcov::detail::cuda {
namespace {

// Copies the lower triangle to the upper. With `add`, the upper is first added to the lower.
__global__ void symmetrise(Block square, bool add) {
  for (const Index k : grid_stride(square.size())) {
    const auto [i, j] = entry_of(square, k);
    if (i < j) continue;
    if (add) square(i, j) += square(j, i);
    square(j, i) = square(i, j);
  }
}

// If beta is 0, `old` is not read.
constexpr double combined(AlphaBeta scalars, double value, const double& old) {
  return scalars.alpha * value + (scalars.beta == 0 ? 0 : scalars.beta * old);
}

// Column j takes by_column[j], or `common` if that list is empty.
__global__ void combine_entries(ConstBlock from, Block to, AlphaBeta common,
                                std::span<const AlphaBeta> by_column) {
  for (const Index k : grid_stride(to.size())) {
    const auto [i, j] = entry_of(to, k);
    to(i, j) = combined(by_column.empty() ? common : by_column[j], from(i, j), to(i, j));
  }
}

__global__ void scale_entries(Block data, std::span<const double> by_row,
                              std::span<const double> by_column) {
  for (const Index k : grid_stride(data.size())) {
    const auto [i, j] = entry_of(data, k);
    data(i, j) =
        data(i, j) * (by_column.empty() ? 1 : by_column[j]) * (by_row.empty() ? 1 : by_row[i]);
  }
}

__global__ void add_slices(ConstBlock partial, Block result, AlphaBeta scalars) {
  for (const Index k : grid_stride(result.size())) {
    const auto [i, j] = entry_of(result, k);
    double sum = 0;
    for (const Index col : StridedRange{j, partial.cols, result.cols}) sum += partial(i, col);
    result(i, j) = combined(scalars, sum, result(i, j));
  }
}

constexpr Index kRowsPerDot = 2048;

// partial(j, slice) is column j's dot product over one slice of `kRowsPerDot` rows.
__global__ void dot_slices(ConstBlock left, ConstBlock right, std::span<const double> weights,
                           Block partial) {
  for (const Index k : warp_stride(partial.size())) {
    const auto [j, slice] = entry_of(partial, k);
    const Index first = slice * kRowsPerDot;
    double sum = 0;
    for (const Index i : lane_stride(first, std::min(first + kRowsPerDot, left.rows)))
      sum += (weights.empty() ? 1 : weights[i]) * left(i, j) * right(i, j);
    sum = sum_over<Warp>(sum);
    if (lane() == 0) partial(j, slice) = sum;
  }
}

// cuBLAS gives a block of threads to each tile of the result, of up to 128 x 128 entries. A small
// result with a long inner dimension, such as a wide Gram matrix, would leave most of the GPU idle.
// So the inner dimension is split into slices, until there are about kEnoughTiles tiles.
constexpr Index kProductTile = 128;
constexpr Index kEnoughTiles = 256;
constexpr Index kShortestSlice = 1024;

Index product_slices(ConstBlock result, Index inner) {
  if (result.size() == 0) return 0;
  const Index tiles = ceil_div(result.rows, kProductTile) * ceil_div(result.cols, kProductTile);
  return std::min(kEnoughTiles / tiles, inner / kShortestSlice);
}

}  // namespace

void multiply(Device& device, Operand left, Operand right, Block result, AlphaBeta scalars) {
  const Index inner = left.cols();
  const Index slices = product_slices(result, inner);
  if (slices < 2) {
    device.blas().gemm(left, right, result, scalars);
    return;
  }
  Scratch scratch(device);
  const Block partial = scratch.block(result.rows, result.cols * slices);
  const Index length = inner / slices;
  device.blas().gemm_slices(left.part(0, 0, result.rows, length),
                            right.part(0, 0, length, result.cols), slices, partial);
  if (const Index done = length * slices; done < inner) {
    device.blas().gemm(left.part(0, done, result.rows, inner - done),
                       right.part(done, 0, inner - done, result.cols),
                       partial.column_range(0, result.cols), {.beta = 1});
  }
  sum_slices(device, partial, result, scalars);
}

// cuBLAS has no batched SYRK, so a split product computes both triangles.
void gram(Device& device, Operand factor, Block result) {
  if (product_slices(result, factor.cols()) < 2) {
    device.blas().syrk(factor, result);
  } else {
    multiply(device, factor, factor.flipped(), result);
  }
  launch(device.stream(), thread_for_each(result.size()), symmetrise, result, false);
}

// A product's three dimensions multiply to at most (longer side)^2 x (shorter side).
std::int64_t product_scratch_bytes(Index rows, Index cols) {
  const Index slices = std::max(rows, cols) / kShortestSlice;
  if (slices < 2) return 0;
  return std::min(bytes_of(kProductTile * kProductTile, kEnoughTiles),
                  bytes_of(rows * slices, cols));
}

void add_own_transpose(Device& device, Block square) {
  launch(device.stream(), thread_for_each(square.size()), symmetrise, square, true);
}

void axpby(Device& device, ConstBlock from, Block to, AlphaBeta scalars) {
  launch(device.stream(), thread_for_each(to.size()), combine_entries, from, to, scalars,
         std::span<const AlphaBeta>{});
}

void axpby(Device& device, ConstBlock from, Block to, std::span<const AlphaBeta> by_column) {
  launch(device.stream(), thread_for_each(to.size()), combine_entries, from, to, AlphaBeta{},
         by_column);
}

void scale(Device& device, Block data, std::span<const double> by_row,
           std::span<const double> by_column) {
  launch(device.stream(), thread_for_each(data.size()), scale_entries, data, by_row, by_column);
}

void sum_slices(Device& device, ConstBlock partial, Block result, AlphaBeta scalars) {
  launch(device.stream(), thread_for_each(result.size()), add_slices, partial, result, scalars);
}

std::vector<double> column_dots(Device& device, ConstBlock left, ConstBlock right,
                                std::span<const double> weights) {
  Scratch scratch(device);
  const Block partial = scratch.block(left.cols, ceil_div(left.rows, kRowsPerDot));
  const std::span dots = scratch.take<double>(left.cols);
  launch(device.stream(), warp_for_each(partial.size()), dot_slices, left, right, weights, partial);
  sum_slices(device, partial, column_of(dots));
  return device.stream().read(dots);
}

}  // namespace tailcov::detail::cuda
