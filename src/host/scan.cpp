#include "host/scan.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/quantise.hpp"

namespace tailcov::detail::host {
namespace {

// A tile's left bytes stay in the second-level cache, and its doubles in the third.
Index tile_side(Index rows, Index cols, int threads) {
  const Index by_cache = 160'000 / rows;
  const Index by_balance = cols / (Index{4} * threads);
  return kPanelMultiple * std::clamp<Index>(std::min(by_cache, by_balance) / kPanelMultiple, 1, 8);
}

double product_variance(const double* left, const double* right, Index rows, double mean) {
  double sum = 0;
  for (Index t = 0; t < rows; ++t) sum += (left[t] * right[t] - mean) * (left[t] * right[t] - mean);
  return sum / real(rows - 1);
}

// Gives each candidate its moments, moves the survivors to the front, and counts them.
Index recheck(const Kernels& kernels, const Array& columns, std::span<Pair> candidates,
              double level) {
  kernels.pair_sums(columns.data, columns.stride, round_up(columns.rows, kRowPadding),
                    candidates.data(), std::ssize(candidates));
  const double per_row = 1 / real(columns.rows);
  const double per_freedom = 1 / real(columns.rows - 1);
  Index kept = 0;
  for (Pair pair : candidates) {
    const double squares = pair.sd;
    const double spread = squares - pair.mean * pair.mean * per_row;
    pair.mean *= per_row;
    // The difference cancels where the product is nearly constant.
    pair.sd = std::sqrt(spread > 1e-4 * squares
                            ? spread * per_freedom
                            : product_variance(columns.column(pair.row), columns.column(pair.col),
                                               columns.rows, pair.mean));
    candidates[kept] = pair;
    kept += survives(pair, level) ? 1 : 0;
  }
  return kept;
}

// Tiles of the lower triangle, row by row.
RowPair triangle_place(Index tile) {
  auto row = static_cast<Index>((std::sqrt(8 * real(tile) + 1) - 1) / 2);
  while (row * (row + 1) / 2 > tile) --row;
  while ((row + 1) * (row + 2) / 2 <= tile) ++row;
  return {.first = row, .second = tile - row * (row + 1) / 2};
}

}  // namespace

void scan_pairs(Runtime& runtime, const Kernels& kernels, const Array& columns, PairSink& sink) {
  const QuantisedColumns quantised(runtime, kernels.format, columns);
  const Index side = tile_side(columns.rows, columns.cols, runtime.settings().threads);
  const Index tiles_down = ceil_div(columns.cols, side);
  const Index tiles = tiles_down * (tiles_down + 1) / 2;
  const Index width = kernels.format.right_width;
  runtime.for_each(tiles, [&](Index tile) {
    const auto [down, across] = triangle_place(tile);
    const Index end_row = std::min(columns.cols, (down + 1) * side);
    const Index end_col = std::min(columns.cols, (across + 1) * side);
    // Survivors gather at the front, until there are more than one strip could add.
    const Index strip_pairs = side * width;
    const Buffer<Pair> pairs(runtime.memory(), 2 * strip_pairs + 1);
    Index held = 0;
    for (Index col = across * side; col < end_col; col += width) {
      const Index first_row = std::max(down * side, col - col % kernels.format.left_width);
      const double level = sink.level();
      const Index candidates =
          kernels.screen(quantised.strip(first_row, end_row, col, level), pairs.data() + held);
      held += recheck(kernels, columns, pairs.span().subspan(held, candidates), level);
      if (held > strip_pairs || col + width >= end_col) {
        sink.take(pairs.span().first(std::exchange(held, 0)));
      }
    }
    runtime.report(real(tile + 1) / real(tiles));
  });
}

std::int64_t scan_bytes(const Runtime& runtime, const Kernels& kernels, Index rows, Index cols) {
  const int threads = runtime.settings().threads;
  const Index strip_pairs = tile_side(rows, cols, threads) * kernels.format.right_width;
  return QuantisedColumns::bytes(kernels.format, rows, cols) +
         bytes_of<Pair>(2 * strip_pairs + 1, threads);
}

}  // namespace tailcov::detail::host
