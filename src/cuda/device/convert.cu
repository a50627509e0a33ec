// The copies of transfer.hpp that need a kernel.

#include <variant>

#include "cuda/device/launch.cuh"
#include "cuda/device/transfer.hpp"

namespace tailcov::detail::cuda {
namespace {

template <class Value>
__global__ void copy_by_columns(const Value* from, Index stride, Block to) {
  for (const Index k : grid_stride(to.size())) {
    const auto [i, j] = entry_of(to, k);
    to(i, j) = from[i + j * stride];
  }
}

constexpr Index square_tiles(ConstBlock block) {
  return ceil_div(block.rows, kWarp) * ceil_div(block.cols, kWarp);
}

// Transposes row-major input through a tile of shared memory, so that both the reads and the writes
// are coalesced. The tile's extra column avoids bank conflicts.
template <class Value>
__global__ void copy_by_rows(const Value* from, Index stride, Block to) {
  __shared__ double tile[kWarp][kWarp + 1];  // NOLINT(*-avoid-c-arrays)
  const Index tiles_down = ceil_div(to.rows, kWarp);
  const StridedRange lines{threadIdx.x / kWarp, kWarp, kBlock / kWarp};
  for (const Index number : block_stride(square_tiles(to))) {
    const Index row = number % tiles_down * kWarp;
    const Index col = number / tiles_down * kWarp;
    for (const Index i : lines) {
      if (row + i < to.rows && col + lane() < to.cols)
        tile[i][lane()] = from[(row + i) * stride + col + lane()];
    }
    __syncthreads();
    for (const Index j : lines) {
      if (row + lane() < to.rows && col + j < to.cols) to(row + lane(), col + j) = tile[lane()][j];
    }
    __syncthreads();
  }
}

__global__ void select_entries(ConstBlock from, const Index* rows, const Index* cols, Block to) {
  for (const Index k : grid_stride(to.size())) {
    const auto [i, j] = entry_of(to, k);
    to(i, j) = from(rows[i], cols[j]);
  }
}

}  // namespace

void convert(Device& device, const MatrixView& from, Block to) {
  std::visit(
      [&]<class Value>(const Value* values) {
        if (from.order() == Order::column_major) {
          launch(device.stream(), thread_for_each(to.size()), copy_by_columns<Value>, values,
                 from.stride(), to);
        } else {
          launch(device.stream(), block_for_each(square_tiles(to)), copy_by_rows<Value>, values,
                 from.stride(), to);
        }
      },
      from.data());
}

void select(Device& device, ConstBlock from, std::span<const Index> rows,
            std::span<const Index> cols, Block to) {
  Scratch scratch(device);
  const Index* row_list = scratch.copy_of(rows).data();
  const Index* col_list = scratch.copy_of(cols).data();
  launch(device.stream(), thread_for_each(to.size()), select_entries, from, row_list, col_list, to);
}

}  // namespace tailcov::detail::cuda
