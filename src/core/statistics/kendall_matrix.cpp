// The rows are cut into strips Y_I, and only the tiles L_IJ with J <= I are formed. With Z_I = (sum
// over J < I of L_IJ Y_J) + L_II Y_I / 2 and T = sum of Y_I' Z_I, the result is Y'LY = T + T'.
//
// A band is a run of strips that are separate tasks. The bands are taken from last to first, so
// that a row's degree is complete when its diagonal tile is reached.

#include "core/statistics/kendall_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/backend/distributed.hpp"
#include "core/backend/row_bands.hpp"
#include "core/statistics/near_pairs.hpp"

namespace tailcov::detail {
namespace {

// The rows from `first` up to `end`, which are paired with each other and with those from
// `partners` on.
struct Strip {
  Index first;
  Index end;
  Index partners;
};

// Cuts the rows from `first` up to `end` into strips.
void add_strips(Index first, Index end, Index partners, Index height, std::vector<Strip>& strips) {
  for (Index row = first; row < end; row += height)
    strips.push_back({.first = row, .end = std::min(row + height, end), .partners = partners});
}

// The rows of the blocks from `first` up to `end`, one block after another, and their strips.
struct BlockGroup {
  BlockGroup(Index all_rows, Index blocks, Index first, Index end, Index height) {
    for (Index number = first; number < end; ++number) {
      const Index start = std::ssize(rows);
      for (Index t = number; t < all_rows; t += blocks) rows.push_back(t);
      add_strips(start, std::ssize(rows), start, height, strips);
    }
  }

  std::vector<Index> rows;
  std::vector<Strip> strips;
};

Index blocks_in_band(KendallTiling tiling, Index block) {
  return std::max<Index>(tiling.strips_in_band / ceil_div(block, tiling.height), 1);
}

// Adds up T for one or several arrays of rows.
class PairSum {
 public:
  // `weight` is that of each pair. `start` is the sum so far, which counts `start_share` times.
  PairSum(BackendView<DenseOps, ColumnOps, KendallOps> backend, KendallTiling tiling, Index cols,
          double weight, KendallMatrix start, double start_share)
      : backend_(backend),
        tiling_(tiling),
        weight_(weight),
        beta_(start_share / 2),
        sum_{.values =
                 start.rows > 0 ? std::move(start.values) : backend.memory().allocate(cols, cols),
             .trace = 1 - start_share * (1 - start.trace)},
        band_sums_(backend.memory().allocate(tiling.height * tiling.strips_in_band, cols)) {}

  // Adds the pairs of these strips. The rows before the first strip have been paired with each
  // other already.
  void add(ConstBlock data, std::span<const double> squared_norms, std::span<const Strip> strips,
           bool reports) {
    const Rows rows{
        .data = data,
        .squared_norms = squared_norms,
        .norms = uploaded(backend_, squared_norms),
        .degrees = uploaded(backend_,
                            Matrix(data.rows, has_partners(strips) ? tiling_.strips_in_band : 0)),
        .total_degrees = uploaded(backend_, std::vector<double>(data.rows))};
    for (Index end = std::ssize(strips); end > 0; end -= tiling_.strips_in_band) {
      const Index first = std::max<Index>(end - tiling_.strips_in_band, 0);
      add_band(rows, strips.subspan(first, end - first));
      if (reports)
        backend_.runtime().report(
            1 - std::pow(to_double(strips[first].first) / to_double(data.rows), 2));
    }
    // Pairs with later rows add to the earlier rows' degrees: Y' diag(degrees) Y / 2.
    for (Index row = 0; row < strips[0].first; row += band_sums_.rows) {
      const ConstBlock own = data.row_range(row, std::min(band_sums_.rows, strips[0].first - row));
      const Block sums = band_sums_.row_range(0, own.rows);
      std::vector<double> degrees(own.rows);
      backend_.memory().download(total_degrees(rows, row, own.rows), column_of(degrees));
      copy_block(backend_, own, sums);
      backend_.columns().scale(sums, degrees, {});
      accumulate(own, sums, weight_ / 2);
    }
  }

  KendallMatrix finish(Index rows) && {
    // A rank may have had no rows.
    if (beta_ == 0)
      backend_.memory().upload(Matrix(sum_.values.rows, sum_.values.cols), sum_.values);
    backend_.dense().add_own_transpose(sum_.values);
    sum_.rows = rows;
    return std::move(sum_);
  }

 private:
  struct Rows {
    ConstBlock data;
    std::span<const double> squared_norms;
    Array norms;
    // A column for each strip of a band, so that no two tasks add to the same one; and their sum.
    Array degrees;
    Array total_degrees;
  };

  // A tile of pairs, by its first entry and its size.
  struct Tile {
    RowPair corner;
    Index rows;
    Index cols;
  };

  static bool has_partners(std::span<const Strip> strips) {
    return std::ranges::any_of(strips, [](Strip strip) { return strip.partners < strip.first; });
  }

  [[nodiscard]] std::vector<Tile> tiles_of(Strip strip) const {
    const Index height = strip.end - strip.first;
    std::vector<Tile> tiles;
    for (Index col = strip.partners; col < strip.first; col += tiling_.width)
      tiles.push_back({{strip.first, col}, height, std::min(tiling_.width, strip.first - col)});
    tiles.push_back({{strip.first, strip.first}, height, height});
    return tiles;
  }

  void add_band(const Rows& rows, std::span<const Strip> band) {
    const Index first = band.front().first;
    const Index height = band.back().end - first;
    std::vector<std::vector<RowPair>> with_near_rows(band.size());
    // The last strip has the most tiles, so it starts first.
    const auto for_strips = [&](bool on_diagonal) {
      backend_.runtime().for_each(std::ssize(band), [&](Index task) {
        const Index k = std::ssize(band) - 1 - task;
        const std::vector<Tile> tiles = tiles_of(band[k]);
        const Block sums = band_sums_.row_range(band[k].first - first, band[k].end - band[k].first);
        if (on_diagonal) {
          add_tiles(rows, std::span(tiles).last(1), rows.total_degrees, sums,
                    {.alpha = 0.5, .beta = tiles.size() > 1 ? 1.0 : 0.0}, with_near_rows[k]);
        } else if (tiles.size() > 1) {
          add_tiles(rows, std::span(tiles).first(tiles.size() - 1), rows.degrees.column_range(k, 1),
                    sums, {}, with_near_rows[k]);
        }
      });
    };
    for_strips(false);
    total_degrees(rows, first, height);
    for_strips(true);
    accumulate(rows.data.row_range(first, height), band_sums_.row_range(0, height), weight_);
    with_near_rows.push_back(backend_.kendall().tiles_with_near_rows());
    for (const std::vector<RowPair>& corners : with_near_rows) {
      for (const RowPair corner : corners) {
        const std::vector<Tile> tiles =
            tiles_of(*std::ranges::find(band, corner.first, &Strip::first));
        add_near_pairs(rows, *std::ranges::find(tiles, corner.second, [](const Tile& tile) {
                         return tile.corner.second;
                       }));
      }
    }
  }

  // sums = alpha (sum of L_IJ Y_J over the tiles) + beta sums. Lists the tiles known to have near
  // rows.
  void add_tiles(const Rows& rows, std::span<const Tile> tiles, Block degrees, Block sums,
                 AlphaBeta scalars, std::vector<RowPair>& with_near_rows) {
    const Array buffer = backend_.memory().allocate(tiles[0].rows, tiles[0].cols);
    for (const Tile& tile : tiles) {
      const Block values = gram_tile(rows.data, tile, buffer);
      if (!backend_.kendall()
               .queue_laplacian_tile(values, tile.corner, rows.norms, degrees)
               .empty())
        with_near_rows.push_back(tile.corner);
      backend_.dense().multiply(values, rows.data.row_range(tile.corner.second, tile.cols), sums,
                                scalars);
      scalars.beta = 1;
      if (backend_.runtime().has_failed()) return;
    }
  }

  Block gram_tile(ConstBlock data, const Tile& tile, Block buffer) {
    const ConstBlock own = data.row_range(tile.corner.first, tile.rows);
    const Block values = buffer.block(0, 0, tile.rows, tile.cols);
    if (tile.corner.first == tile.corner.second) {
      backend_.dense().gram(own, values);
    } else {
      backend_.dense().multiply(own, transposed(data.row_range(tile.corner.second, tile.cols)),
                                values, {});
    }
    return values;
  }

  // Sums the degrees of these rows over the tasks' columns, and returns them.
  Block total_degrees(const Rows& rows, Index first, Index count) {
    const Block total = rows.total_degrees.row_range(first, count);
    for (Index k = 0; k < rows.degrees.cols; ++k)
      backend_.dense().axpby(rows.degrees.block(first, k, count, 1), total, {.beta = 1});
    return total;
  }

  // The tile is formed again, only to list its near rows. Lists for a whole band could be very
  // long.
  void add_near_pairs(const Rows& rows, const Tile& tile) {
    const Array buffer = backend_.memory().allocate(tile.rows, tile.cols);
    const NearPairSum near = sum_near_pairs(
        backend_, rows.data, rows.squared_norms,
        backend_.kendall().laplacian_tile(gram_tile(rows.data, tile, buffer), tile.corner,
                                          rows.norms, copied(backend_, rows.total_degrees)));
    sum_.trace -= weight_ * to_double(near.equal);
    if (near.root.rows > 0) accumulate(near.root, near.root, weight_ / 2);
  }

  // The first product also rescales the starting sum to its share of T, or overwrites a new array.
  void accumulate(ConstBlock left, ConstBlock right, double factor) {
    backend_.dense().multiply(transposed(left), right, sum_.values,
                              {.alpha = factor, .beta = std::exchange(beta_, 1)});
  }

  BackendView<DenseOps, ColumnOps, KendallOps> backend_;
  KendallTiling tiling_;
  double weight_;
  double beta_;
  KendallMatrix sum_;
  // Z, for the rows of one band.
  Array band_sums_;
};

}  // namespace

KendallMatrix kendall_matrix(BackendView<DenseOps, ColumnOps, KendallOps> backend, ConstBlock data,
                             std::span<const double> squared_norms, KendallMatrix prefix) {
  const KendallTiling tiling = backend.kendall().tiling(data.rows, data.cols);
  std::vector<Strip> strips;
  add_strips(prefix.rows, data.rows, 0, tiling.height, strips);
  const double weight = 1 / pair_count(data.rows);
  const double prefix_share = weight * pair_count(prefix.rows);
  PairSum sum(backend, tiling, data.cols, weight, std::move(prefix), prefix_share);
  sum.add(data, squared_norms, strips, true);
  return std::move(sum).finish(data.rows);
}

// Each rank gathers as many blocks as fill a band at a time, and sums their pairs by itself.
KendallMatrix blocked_kendall_matrix(BackendView<DenseOps, ColumnOps, KendallOps> backend,
                                     ConstBlock data, std::span<const double> squared_norms,
                                     Index block) {
  const Communicator comm = backend.comm();
  const Index cols = comm.sum(data.cols);
  const KendallTiling tiling = backend.kendall().tiling(data.rows, cols);
  const Index blocks = ceil_div(data.rows, block);
  const Index larger = data.rows % blocks;
  const double pairs = to_double(larger) * pair_count(data.rows / blocks + 1) +
                       to_double(blocks - larger) * pair_count(data.rows / blocks);
  const Index per_group = -comm.max(-blocks_in_band(tiling, block));
  PairSum sum(backend, tiling, cols, 1 / pairs, {}, 0);
  for (Index first = 0; first < blocks;) {
    std::vector<BlockGroup> groups;
    std::vector<std::span<const Index>> wanted;
    for (; std::ssize(groups) < comm.size(); first += per_group) {
      groups.emplace_back(data.rows, blocks, first, std::min(first + per_group, blocks),
                          tiling.height);
      wanted.emplace_back(groups.back().rows);
    }
    const Array gathered = whole_rows(backend, data, wanted);
    if (const BlockGroup& own = groups[comm.rank()]; !own.rows.empty()) {
      std::vector<double> norms;
      norms.reserve(own.rows.size());
      for (const Index t : own.rows) norms.push_back(squared_norms[t]);
      const Runtime::AsSingleRank alone(backend.runtime());
      sum.add(gathered, norms, own.strips, false);
    }
    backend.runtime().report(std::min(to_double(first) / to_double(blocks), 1.0));
  }
  KendallMatrix own = std::move(sum).finish(0);
  return {.values = allreduce_sum(backend, std::move(own.values)),
          .trace = 1 - comm.sum(1 - own.trace)};
}

std::int64_t gathered_block_bytes(BackendView<KendallOps> backend, Index rows, Index cols,
                                  Index block) {
  const Index height = blocks_in_band(backend.kendall().tiling(rows, cols), block) * block;
  return band_bytes(backend.comm(), std::min(height, rows), cols);
}

std::int64_t tall_kendall_bytes(BackendView<KendallOps> backend, Index rows, Index cols) {
  const auto [height, width, strips] = backend.kendall().tiling(rows, cols);
  return 2 * array_bytes(height * strips, cols) + array_bytes(rows, strips + 3) +
         array_bytes(height, width) * std::min<Index>(strips, backend.runtime().settings().threads);
}

}  // namespace tailcov::detail
