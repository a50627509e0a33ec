#include "host/scan.hpp"

#include <algorithm>
#include <utility>

#include "core/screen.hpp"
#include "host/quantise.hpp"

namespace tailcov::detail::host {
namespace {

// A tile's left bytes stay in the second-level cache, and its doubles in the third.
Index tile_side(Index rows, Index cols, int threads) {
  const Index by_cache = 160'000 / rows;
  const Index by_balance = cols / (Index{4} * threads);
  return kPanelMultiple * std::clamp<Index>(std::min(by_cache, by_balance) / kPanelMultiple, 1, 8);
}

double squares_about(const double* left, const double* right, Index rows, double mean) {
  double sum = 0;
  for (Index t = 0; t < rows; ++t) sum += (left[t] * right[t] - mean) * (left[t] * right[t] - mean);
  return sum;
}

// Gives each candidate its moments, moves the survivors to the front, and counts them.
Index recheck(const Kernels& kernels, const Array& columns, std::span<Pair> candidates,
              double level) {
  kernels.pair_sums(columns.data, columns.stride, round_up(columns.rows, kRowPadding),
                    candidates.data(), std::ssize(candidates));
  Index kept = 0;
  for (Pair pair : candidates) {
    set_moments(pair, pair.mean, pair.sd, columns.rows, [&](double mean) {
      return squares_about(columns.column(pair.row), columns.column(pair.col), columns.rows, mean);
    });
    candidates[kept] = pair;
    kept += survives(pair, level) ? 1 : 0;
  }
  return kept;
}

}  // namespace

void scan_pairs(Runtime& runtime, const Kernels& kernels, const Array& columns, Climb& climb,
                Pairs& survivors) {
  const QuantisedColumns quantised(runtime, kernels.format, columns);
  const Index side = tile_side(columns.rows, columns.cols, runtime.settings().threads);
  const Triangle triangle{.size = columns.cols, .side = side};
  const Index width = kernels.format.right_width;
  runtime.for_each(triangle.tiles(), [&](Index tile) {
    const Triangle::Corner corner = triangle.corner(tile);
    const Index end_row = std::min(columns.cols, corner.row + side);
    const Index end_col = std::min(columns.cols, corner.col + side);
    // Survivors gather at the front, until there are more than one strip could add.
    const Index strip_pairs = side * width;
    const Buffer<Pair> pairs(runtime.memory(), 2 * strip_pairs + 1);
    Index held = 0;
    for (Index col = corner.col; col < end_col; col += width) {
      const Index first_row = std::max(corner.row, col - col % kernels.format.left_width);
      const double level = climb.level_to_find();
      const Index candidates =
          kernels.screen(quantised.strip(first_row, end_row, col, level), pairs.data() + held);
      held += recheck(kernels, columns, pairs.span().subspan(held, candidates), level);
      if (held > strip_pairs || col + width >= end_col) {
        survivors.take(pairs.span().first(std::exchange(held, 0)), climb);
      }
    }
    runtime.report(real(tile + 1) / real(triangle.tiles()));
  });
}

std::int64_t scan_bytes(const Runtime& runtime, const Kernels& kernels, Index rows, Index cols) {
  const int threads = runtime.settings().threads;
  const Index strip_pairs = tile_side(rows, cols, threads) * kernels.format.right_width;
  return QuantisedColumns::bytes(kernels.format, rows, cols) +
         bytes_of<Pair>(2 * strip_pairs + 1, threads);
}

}  // namespace tailcov::detail::host
