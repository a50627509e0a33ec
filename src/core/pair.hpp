#pragma once

#include <cstdint>

namespace tailcov::detail {

/// Two residual columns of mean square 1, and the moments of their product. Millions are held at
/// once, so the indices are 32-bit; `require_fit_shape` checks that p fits.
struct Pair {
  std::int32_t row;
  /// Less than `row`.
  std::int32_t col;
  /// s = mean(u_row u_col).
  double mean;
  /// sqrt(theta): the sd of u_row u_col, with divisor n - 1.
  double sd;
};

/// `level` is C omega. Every rule zeroes the same pairs.
constexpr bool survives(const Pair& pair, double level) {
  return (pair.mean < 0 ? -pair.mean : pair.mean) > level * pair.sd;
}

}  // namespace tailcov::detail
