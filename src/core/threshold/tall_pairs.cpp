#include "core/threshold/tall_pairs.hpp"

#include <cmath>
#include <utility>
#include <vector>

#include "core/backend/distributed.hpp"
#include "core/backend/row_bands.hpp"
#include "core/threshold/screen.hpp"

namespace tailcov::detail {
namespace {

// The sums over the rows of u_i u_j and of its square, on the host.
struct MomentSums {
  MomentSums(BackendView<DenseOps, ColumnOps> backend, ConstBlock columns, Index cols)
      : rows(columns.rows), reserved(backend.runtime().budget(), 2 * bytes_of(cols, cols)) {
    BandedGram of_values(backend, cols);
    BandedGram of_squares(backend, cols);
    for_row_bands(backend, columns, all_indices(rows), [&](Block band, std::span<const Index> own) {
      of_values.add(band);
      backend.columns().square(band);
      of_squares.add(band);
      backend.runtime().report(to_double(own.back()) / to_double(rows));
    });
    products = downloaded(backend, std::move(of_values).total());
    squares = downloaded(backend, std::move(of_squares).total());
  }

  // Calls take(pair) for each pair whose `col` is from `first` up to `end`. second_pass(pair) is
  // that of `set_moments`.
  template <class SecondPass, class Take>
  void for_pairs(Index first, Index end, SecondPass second_pass, Take take) const {
    for (auto col = static_cast<std::int32_t>(first); col < end; ++col) {
      for (std::int32_t row = col + 1; row < products.rows(); ++row) {
        Pair pair{.row = row, .col = col, .mean = 0, .sd = 0};
        set_moments(pair, products(row, col), squares(row, col), rows,
                    [&](double /*mean*/) { return second_pass(pair); });
        take(pair);
      }
    }
  }

  Index rows;
  Reservation reserved;
  Matrix products;
  Matrix squares;
};

// The second pass, for the few pairs whose product is nearly constant. Each result goes above the
// diagonal of `sums.squares`.
void sum_deviations(BackendView<> backend, ConstBlock columns, MomentSums& sums) {
  std::vector<Pair> pairs;
  const auto list = [&](const Pair& pair) {
    sums.squares(pair.col, pair.row) = 0;
    if (pair.mean != 0) pairs.push_back(pair);
    return 0.0;
  };
  sums.for_pairs(0, sums.products.cols(), list, [](const Pair& /*pair*/) {});
  if (pairs.empty()) return;
  std::vector<double> spreads(pairs.size());
  for_row_bands(backend, columns, all_indices(columns.rows),
                [&](Block band, std::span<const Index> /*rows*/) {
                  const Matrix u = downloaded(backend, band);
                  for (std::size_t k = 0; k < pairs.size(); ++k) {
                    const auto [row, col, mean, sd] = pairs[k];
                    for (Index t = 0; t < u.rows(); ++t)
                      spreads[k] += std::pow(u(t, row) * u(t, col) - mean, 2);
                  }
                });
  backend.comm().allreduce_sum(spreads);
  for (std::size_t k = 0; k < pairs.size(); ++k)
    sums.squares(pairs[k].col, pairs[k].row) = spreads[k];
}

struct PairsOnHost {
  [[nodiscard]] Index size() const { return std::ssize(pairs); }
  void prune(double level) {
    pairs = {pairs.begin(), std::ranges::remove_if(pairs, [&](const Pair& pair) {
                              return !survives(pair, level);
                            }).begin()};
  }

  std::span<Pair> pairs;
};

}  // namespace

std::unique_ptr<PairSet> tall_pairs(BackendView<DenseOps, ColumnOps, ThresholdOps> backend,
                                    Array unit_columns, ThresholdCursor& cursor) {
  const Shard cols = backend.comm().shard(unit_columns.cols);
  MomentSums sums(backend, unit_columns, cols.total);
  sum_deviations(backend, unit_columns, sums);
  unit_columns = {};

  const double level = cursor.level_to_find();
  const auto for_survivors = [&](auto take) {
    sums.for_pairs(
        cols.first, cols.first + cols.count,
        [&](const Pair& pair) { return sums.squares(pair.col, pair.row); },
        [&](const Pair& pair) {
          if (survives(pair, level)) take(pair);
        });
  };
  Index count = 0;
  for_survivors([&](const Pair& /*pair*/) { ++count; });
  const Buffer<Pair> found(backend.runtime().budget(), count);
  Pair* next = found.data();
  for_survivors([&, first = static_cast<std::int32_t>(cols.first)](const Pair& pair) {
    *next++ = {.row = pair.row - first, .col = pair.col - first, .mean = pair.mean, .sd = pair.sd};
  });
  PairsOnHost kept{found.span()};
  kept.prune(cursor.level_to_keep());
  cursor.enforce_global_limit(backend.comm(), kept);
  // `load_pairs` counts those that are kept.
  cursor.count(count - kept.size());
  return backend.threshold().load_pairs(kept.pairs, cols.count, cursor);
}

}  // namespace tailcov::detail
