#pragma once

// Dense algebra on blocks of device memory. Each function queues its work on the device's stream,
// and a span is in device memory too.

#include <span>
#include <vector>

#include "cuda/device/device.hpp"

namespace tailcov::detail::cuda {

/// result = alpha left right + beta result.
void multiply(Device& device, Operand left, Operand right, Block result, AlphaBeta scalars = {});
/// result = factor factor', with both triangles written.
void gram(Device& device, Operand factor, Block result);
/// An upper bound on the scratch memory of those two, in a fit of data of this size.
std::int64_t product_scratch_bytes(Index rows, Index cols);

/// square = square + square'.
void add_own_transpose(Device& device, Block square);
/// to = alpha from + beta to.
void axpby(Device& device, ConstBlock from, Block to, AlphaBeta scalars);
/// The same, with different scalars for each column.
void axpby(Device& device, ConstBlock from, Block to, std::span<const AlphaBeta> by_column);
/// Multiplies entry (i, j) by by_row[i] by_column[j]. An empty list stands for ones.
void scale(Device& device, Block data, std::span<const double> by_row,
           std::span<const double> by_column);

/// Reads `partial` as rows x (slices x cols), for a result of rows x cols, and sets result = alpha
/// (the sum of the slices) + beta result.
void sum_slices(Device& device, ConstBlock partial, Block result, AlphaBeta scalars = {});
/// For each column j, the sum of weights[i] left(i, j) right(i, j). Empty weights stand for ones.
/// It blocks the host, where the result is.
std::vector<double> column_dots(Device& device, ConstBlock left, ConstBlock right,
                                std::span<const double> weights = {});

/// The number of slices into which a pass over rows divides the columns: enough for about 2^18
/// threads. Each thread takes one row of one slice, so a warp reads neighbouring rows, which
/// coalesces.
constexpr Index row_slices(Index rows, Index cols) {
  return std::clamp<Index>((Index{1} << 18) / rows, 1, ceil_div(std::max<Index>(cols, 1), 32));
}

}  // namespace tailcov::detail::cuda
