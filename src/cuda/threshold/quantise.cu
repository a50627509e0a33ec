#include <algorithm>
#include <cmath>

#include "core/threshold/screen.hpp"
#include "cuda/device/reduce.cuh"
#include "cuda/threshold/quantise.hpp"

namespace tailcov::detail::cuda {
namespace {

constexpr double kLargestByte = 127;
constexpr double kLargestTotal = 0x1p31 - 2;

// A warp quantises one column at a time.
__global__ void quantise(ConstBlock columns, Index depth, Index padded_cols, std::int8_t* values,
                         std::int8_t* squares, float* steps, float* errors) {
  const double rows = to_double(columns.rows);
  // The bytes of a column's squares sum to at most kSquareScale n. Capping each at this value
  // therefore keeps the product of two columns within int32.
  const double largest_square = fmin(kLargestSquare, kLargestTotal / (kSquareScale * rows));
  for (const Index j : warp_stride(padded_cols)) {
    const Index length = j < columns.cols ? columns.rows : 0;
    double largest = 0;
    for (const Index t : lane_stride(0, length)) largest = fmax(largest, fabs(columns(t, j)));
    largest = max_over<Warp>(largest);
    const double scale = largest > 0 ? fmin(kLargestByte / largest,
                                            multiplier_within(kLargestTotal, rows, columns.rows))
                                     : 0;
    const double step = scale > 0 ? 1 / scale : 0;
    double error = 0;
    for (const Index t : lane_stride(0, depth)) {
      const double value = t < length ? columns(t, j) : 0;
      const double integer = rint(value * scale);
      error += (value - step * integer) * (value - step * integer);
      values[j * depth + t] = static_cast<std::int8_t>(integer);
      squares[j * depth + t] = static_cast<std::int8_t>(square_rounded_down(value, largest_square));
    }
    error = sum_over<Warp>(error);
    if (lane() != 0) continue;
    steps[j] = static_cast<float>(step / sqrt(rows));
    errors[j] = static_cast<float>(sqrt(error / rows));
  }
}

}  // namespace

QuantisedColumns::QuantisedColumns(Device& device, ConstBlock unit_columns)
    : columns(unit_columns),
      depth(round_up(columns.rows, kDepthPadding)),
      padded_cols(round_up(columns.cols, kBytePadding)),
      values(device.buffer<std::int8_t>(depth * padded_cols)),
      squares(device.buffer<std::int8_t>(depth * padded_cols)),
      steps(device.buffer<float>(padded_cols)),
      errors(device.buffer<float>(padded_cols)) {
  launch(device.stream(), warp_for_each(padded_cols), quantise, columns, depth, padded_cols,
         values.data(), squares.data(), steps.data(), errors.data());
}

std::int64_t QuantisedColumns::bytes(Index rows, Index cols) {
  return 2 * bytes_of<std::int8_t>(round_up(rows, kDepthPadding) + Index{sizeof(float)},
                                   round_up(cols, kBytePadding));
}

}  // namespace tailcov::detail::cuda
