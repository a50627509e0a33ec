#include <algorithm>
#include <cmath>

#include "cuda/algorithms.hpp"
#include "cuda/device/reduce.cuh"
#include "cuda/device/transfer.hpp"
#include "cuda/linalg/algebra.hpp"
#include "cuda/threshold/sparse_correlation.hpp"
#include "linalg/sparse.hpp"

namespace tailcov::detail::cuda {
namespace {

// Calls put(row, col, value) for the entries that this thread handles: diagonal ones, and both
// mirror images of surviving pairs.
template <class Put>
__device__ void for_entries(std::span<const Pair> pairs, Index size, double level,
                            ThresholdRule rule, Put put) {
  for (const Index row : grid_stride(size)) put(row, row, 1.0);
  for (const Index k : grid_stride(std::ssize(pairs))) {
    const Pair pair = pairs[k];
    if (!survives(pair, level)) continue;
    const double value = shrunk(pair, level, rule);
    // A pair's row at or beyond `size` is held by another rank.
    if (pair.row < size) put(pair.row, pair.col, value);
    put(pair.col, pair.row, value);
  }
}

__global__ void count_entries(std::span<const Pair> pairs, Index size, double level,
                              Index* counts) {
  for_entries(pairs, size, level, ThresholdRule::hard,
              [&](Index row, Index /*col*/, double /*value*/) { atomic_add(counts + row, 1); });
}

// Writes each entry somewhere in its row. Its column index is stored as row << 32 | col, so that
// one sort of those keys puts every row in order.
__global__ void place_entries(std::span<const Pair> pairs, double level, ThresholdRule rule,
                              Index* next, SparseRows matrix) {
  for_entries(pairs, matrix.size, level, rule, [&](Index row, Index col, double value) {
    const Index at = atomic_add(next + row, 1);
    matrix.columns[at] = row << 32 | col;
    matrix.values[at] = value;
  });
}

__global__ void drop_rows_from_keys(std::span<Index> keys) {
  for (const Index at : grid_stride(std::ssize(keys))) keys[at] &= 0xFFFF'FFFF;
}

__global__ void narrow_indices(std::span<const Index> wide, std::int32_t* narrow) {
  for (const Index at : grid_stride(std::ssize(wide)))
    narrow[at] = static_cast<std::int32_t>(wide[at]);
}

}  // namespace

DeviceSparseCorrelation::DeviceSparseCorrelation(Runtime& runtime, Device& device,
                                                 std::span<const Pair> pairs, Index size,
                                                 double level, ThresholdRule rule)
    : runtime_(&runtime),
      device_(&device),
      on_host_(runtime.budget(), 0),
      starts_(device.buffer<Index>(size + 1)) {
  const Stream& stream = device.stream();
  const Threads threads = thread_for_each(std::max(size, std::ssize(pairs)));
  stream.zero(starts_.span());
  launch(stream, threads, count_entries, pairs, size, level, starts_.data() + 1);
  inclusive_scan(device, starts_.span());
  const Index count = stream.read(starts_.data() + size);
  columns_ = device.buffer<Index>(count);
  values_ = device.buffer<double>(count);

  Scratch scratch(device);
  Index* next = scratch.take<Index>(size).data();
  stream.copy(starts_.data(), next, size, cudaMemcpyDeviceToDevice);
  launch(stream, threads, place_entries, pairs, level, rule, next, rows());
  // Sorting makes the result independent of the order in which the atomics ran.
  sort_by_key(device, columns_.span(), values_.data());
  launch(stream, thread_for_each(count), drop_rows_from_keys, columns_.span());
}

double DeviceSparseCorrelation::largest_row_sum() {
  Scratch scratch(*device_);
  const std::span sums = scratch.take<double>(size());
  absolute_row_sums(*device_, rows(), sums.data());
  return largest(*device_, sums);
}

void DeviceSparseCorrelation::multiply(ConstBlock columns, Block result) {
  cuda::multiply(*device_, rows(), columns, result);
}

void DeviceSparseCorrelation::shrink(std::span<const double> factors) {
  Scratch scratch(*device_);
  scale_off_diagonal(*device_, rows(), scratch.copy_of(factors).data());
}

void DeviceSparseCorrelation::to_dense(double diagonal, Array& result) {
  cuda::to_dense(*device_, rows(), result);
  // The diagonal holds ones, so scaling it sets it.
  const Block ones = diagonal_of(result);
  axpby(*device_, ones, ones, {.alpha = diagonal});
}

SparseMatrix DeviceSparseCorrelation::release_rescaled(std::span<const double> sds) {
  Scratch scratch(*device_);
  rescale(*device_, rows(), scratch.copy_of(sds).data(), values_.data());
  const std::span columns = scratch.take<std::int32_t>(entries());
  launch(device_->stream(), thread_for_each(entries()), narrow_indices, columns_.span(),
         columns.data());
  SparseMatrix matrix{.row_starts = device_->stream().read(starts_.span())};
  resize_entries(*runtime_, matrix, entries(), on_host_);
  download<std::int32_t>(*runtime_, *device_, columns, matrix.columns.data());
  download<double>(*runtime_, *device_, values_.span(), matrix.values.data());
  return matrix;
}

}  // namespace tailcov::detail::cuda
