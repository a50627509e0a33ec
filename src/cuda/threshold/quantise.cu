#include <algorithm>
#include <bit>
#include <cmath>

#include "core/threshold/screen.hpp"
#include "cuda/device/reduce.cuh"
#include "cuda/threshold/quantise.hpp"

namespace tailcov::detail::cuda {
namespace {

constexpr double kLargestByte = 127;
constexpr double kLargestTotal = 0x1p31 - 2;

// The upper half of the nearest float, rounded to nearest.
__device__ std::uint16_t to_bfloat16(double value) {
  return (std::bit_cast<std::uint32_t>(static_cast<float>(value)) + 0x8000) >> 16;
}

// A warp quantises one column at a time.
__global__ void quantise(ConstBlock columns, Index depth, Index padded_cols, std::int8_t* values,
                         std::int8_t* squares, std::uint16_t* rounded, float* roots, float* steps,
                         float* errors) {
  const double rows = to_double(columns.rows);
  // The bytes of a column's squares sum to at most kMaxSquareScale n. Capping each at this value
  // therefore keeps the product of two columns within int32.
  const double largest_square = fmin(kLargestSquare, kLargestTotal / (kMaxSquareScale * rows));
  for (const Index j : warp_stride(padded_cols)) {
    const Index length = j < columns.cols ? columns.rows : 0;
    double largest = 0;
    for (const Index t : lane_stride(0, length)) largest = fmax(largest, fabs(columns(t, j)));
    largest = max_over<Warp>(largest);
    const double scale = largest > 0 ? fmin(kLargestByte / largest,
                                            multiplier_within(kLargestTotal, rows, columns.rows))
                                     : 0;
    const double step = scale > 0 ? 1 / scale : 0;
    const double g = square_scale(largest);
    double error = 0;
    for (const Index t : lane_stride(0, depth)) {
      const double value = t < length ? columns(t, j) : 0;
      const double integer = rint(value * scale);
      error += (value - step * integer) * (value - step * integer);
      values[j * depth + t] = static_cast<std::int8_t>(integer);
      squares[j * depth + t] =
          static_cast<std::int8_t>(square_rounded_down(value, g, largest_square));
      rounded[j * depth + t] = to_bfloat16(value);
    }
    error = sum_over<Warp>(error);
    if (lane() != 0) continue;
    const ColumnBounds bounds(step, error, g, columns.rows);
    roots[j] = bounds.root;
    steps[j] = bounds.step;
    errors[j] = bounds.error;
  }
}

}  // namespace

QuantisedColumns::QuantisedColumns(Device& device, ConstBlock unit_columns)
    : columns(unit_columns),
      depth(round_up(columns.rows, kDepthPadding)),
      padded_cols(round_up(columns.cols, kBytePadding)),
      values(device.buffer<std::int8_t>(depth * padded_cols)),
      squares(device.buffer<std::int8_t>(depth * padded_cols)),
      rounded(device.buffer<std::uint16_t>(depth * padded_cols)),
      roots(device.buffer<float>(padded_cols)),
      steps(device.buffer<float>(padded_cols)),
      errors(device.buffer<float>(padded_cols)) {
  launch(device.stream(), warp_for_each(padded_cols), quantise, columns, depth, padded_cols,
         values.data(), squares.data(), rounded.data(), roots.data(), steps.data(), errors.data());
}

std::int64_t QuantisedColumns::bytes(Index rows, Index cols) {
  // Four bytes for each value, and three floats for each column.
  return bytes_of<float>(round_up(rows, kDepthPadding) + 3, round_up(cols, kBytePadding));
}

}  // namespace tailcov::detail::cuda
