#pragma once

#include <cstdint>

#include "cuda/device/device.hpp"

namespace tailcov::detail::cuda {

/// The fused screen takes this many rows at a time.
constexpr int kDepthPadding = 64;

/// Columns of mean square 1, quantised to int8. They are padded with zeros, to a multiple of
/// `kDepthPadding` rows and of `kBytePadding` columns.
struct QuantisedColumns {
  QuantisedColumns(Device& device, ConstBlock unit_columns);
  static std::int64_t bytes(Index rows, Index cols);

  ConstBlock columns;
  /// The padded number of rows.
  Index depth;
  Index padded_cols;
  /// The integers q, where a column u is about d q, and the bytes of `square_rounded_down`.
  Buffer<std::int8_t> values;
  Buffer<std::int8_t> squares;
  /// u rounded to bfloat16, for the recheck's filter.
  Buffer<std::uint16_t> rounded;
  /// The fields of each column's `ColumnBounds`.
  Buffer<float> roots;
  Buffer<float> steps;
  Buffer<float> errors;
};

}  // namespace tailcov::detail::cuda
