// `ThresholdOps` on the CPU. The scan screens every pair in 8-bit integers, and then rechecks in
// double precision the few "candidates" that the screen cannot exclude.

#include <algorithm>
#include <utility>

#include "core/threshold/screen.hpp"
#include "host/operations.hpp"
#include "host/pairs.hpp"
#include "host/quantise.hpp"

namespace tailcov::detail::host {
namespace {

// A tile is scanned in blocks of this many rows, which is a multiple of every left panel's width.
constexpr Index kBlockRows = 12;

// A block's columns, whose doubles stay in the L2 cache while a tile's rows pass through L1. It is
// a multiple of every right panel's width.
Index block_cols(Index rows) { return 32 * std::clamp<Index>(1500 / rows, 1, 6); }

// The side of a task's square tile of pairs. The recheck fetches each of a tile's columns from
// memory once, so a large tile is quicker. It is small enough that one side's doubles stay in the
// L3 cache, and that each thread gets several tiles.
Index tile_side(Index rows, Index cols, int threads) {
  const Index by_cache = 480'000 / rows;
  const auto by_balance = static_cast<Index>(to_double(cols) / std::sqrt(32.0 * threads));
  return kPanelMultiple * std::clamp<Index>(std::min(by_cache, by_balance) / kPanelMultiple, 1, 24);
}

// Room for the candidates of a block, after as many survivors of earlier ones.
Index buffer_pairs(Index rows) { return 2 * kBlockRows * block_cols(rows) + 1; }

// The sum of (left[t] right[t] - mean)^2.
double squares_about(const double* left, const double* right, Index rows, double mean) {
  double sum = 0;
  for (Index t = 0; t < rows; ++t) sum += (left[t] * right[t] - mean) * (left[t] * right[t] - mean);
  return sum;
}

class Scan {
 public:
  Scan(Runtime& runtime, const Kernels& kernels, const Array& columns, ThresholdCursor& cursor,
       Pairs& survivors)
      : runtime_(&runtime),
        kernels_(&kernels),
        columns_(&columns),
        cursor_(&cursor),
        survivors_(&survivors),
        quantised_(runtime, kernels.format, columns),
        side_(tile_side(columns.rows, columns.cols, runtime.settings().threads)) {}

  void run(const NextPanel& next_panel) {
    scan_panel({.columns = columns_, .first = 0, .begin = 0, .end = columns_->cols}, quantised_);
    while (const std::optional<ColumnPanel> panel = next_panel(*survivors_)) {
      scan_panel(*panel, QuantisedColumns(*runtime_, kernels_->format, *panel->columns));
    }
  }

 private:
  // The tasks stop once too many pairs are held. The cursor then advances, and they go on from the
  // blocks that they had reached.
  void scan_panel(const ColumnPanel& panel, const QuantisedColumns& panel_columns) {
    const Tiles tiles(panel, side_);
    // With few columns there are few tiles, and each is shared among several tasks.
    const Index parts =
        ceil_div(Index{8} * runtime_->settings().threads, std::max<Index>(tiles.count(), 1));
    std::vector<std::int32_t> next_blocks(tiles.count() * parts);
    for (Index task = 0; task < std::ssize(next_blocks); ++task)
      next_blocks[task] = static_cast<std::int32_t>(task % parts);
    while (true) {
      runtime_->for_each(std::ssize(next_blocks), [&](Index task) {
        if (is_over_limit() || next_blocks[task] == kAllBlocks) return;
        next_blocks[task] = static_cast<std::int32_t>(
            scan_tile(panel, panel_columns, tiles.corner(task / parts), next_blocks[task], parts));
        if (tiles.is_triangle())
          runtime_->report(to_double(task + 1) / to_double(std::ssize(next_blocks)));
      });
      if (!is_over_limit()) return;
      cursor_->enforce_limit(*survivors_);
    }
  }

  [[nodiscard]] bool is_over_limit() const { return survivors_->size() > cursor_->max_pairs(); }

  // Scans the tile's blocks from number `block` on, in steps of `stride`. Returns the first that it
  // left, or `kAllBlocks`.
  Index scan_tile(const ColumnPanel& panel, const QuantisedColumns& panel_columns,
                  Tiles::Corner corner, Index block, Index stride) {
    const Index end_row = std::min(panel.columns->cols, corner.row + side_);
    const Index end_col = std::min(panel.end, corner.col + side_);
    const Index width = block_cols(columns_->rows);
    const Index down = ceil_div(end_row - corner.row, kBlockRows);
    const Index blocks = down * ceil_div(end_col - corner.col, width);
    const double level = cursor_->level_to_find();
    // Surviving pairs collect at the front of the buffer. They are handed over once another block's
    // candidates might not fit, so that the lock is seldom taken.
    const Buffer<Pair> pairs(runtime_->budget(), buffer_pairs(columns_->rows));
    Index held = 0;
    Index rechecks = 0;
    for (; block < blocks && !is_over_limit(); block += stride) {
      const Index row = corner.row + block % down * kBlockRows;
      const Index col = corner.col + block / down * width;
      const ScreenBlock bounds = quantised_.block(
          panel_columns, panel, {.row = row, .col = col},
          {.row = std::min(row + kBlockRows, end_row), .col = std::min(col + width, end_col)},
          level);
      const Index candidates = kernels_->screen(bounds, pairs.data() + held);
      rechecks += candidates;
      held += recheck(panel, pairs.span().subspan(held, candidates), level);
      if (held > kBlockRows * width)
        survivors_->take(pairs.span().first(std::exchange(held, 0)), *cursor_);
    }
    survivors_->take(pairs.span().first(held), *cursor_);
    cursor_->count_rechecks(rechecks);
    return block < blocks ? block : kAllBlocks;
  }

  // Computes each candidate's moments in double precision, moves those that survive to the front,
  // and returns their number.
  [[nodiscard]] Index recheck(const ColumnPanel& panel, std::span<Pair> candidates,
                              double level) const {
    const Array& own = *columns_;
    const Array& panel_columns = *panel.columns;
    kernels_->pair_sums({panel_columns.data, panel_columns.stride, panel.first},
                        {own.data, own.stride, 0}, round_up(own.rows, kRowPadding),
                        candidates.data(), std::ssize(candidates));
    for (const Index rows = own.rows; Pair & pair : candidates) {
      set_moments(pair, pair.mean, pair.sd, rows, [&](double mean) {
        return squares_about(panel_columns.column(pair.row - panel.first), own.column(pair.col),
                             rows, mean);
      });
    }
    return std::ssize(keep_survivors(candidates, level));
  }

  static constexpr std::int32_t kAllBlocks = -1;

  Runtime* runtime_;
  const Kernels* kernels_;
  const Array* columns_;
  ThresholdCursor* cursor_;
  Pairs* survivors_;
  QuantisedColumns quantised_;
  Index side_;
};

class CpuThresholdOps final : public ThresholdOps {
 public:
  CpuThresholdOps(Runtime& runtime, const Kernels& kernels)
      : runtime_(runtime), kernels_(kernels) {}

  std::unique_ptr<PairSet> scan_pairs(Array unit_columns, ThresholdCursor& cursor,
                                      const NextPanel& next_panel) override {
    auto pairs = std::make_unique<Pairs>(runtime_, unit_columns.cols);
    Scan(runtime_, kernels_, unit_columns, cursor, *pairs).run(next_panel);
    unit_columns = {};
    pairs->sort();
    return pairs;
  }

  std::unique_ptr<PairSet> load_pairs(std::span<Pair> found, Index cols,
                                      ThresholdCursor& cursor) override {
    auto pairs = std::make_unique<Pairs>(runtime_, cols);
    pairs->take(found, cursor);
    cursor.enforce_limit(*pairs);
    pairs->sort();
    return pairs;
  }

 private:
  Runtime& runtime_;
  const Kernels& kernels_;
};

}  // namespace

std::unique_ptr<ThresholdOps> make_threshold_ops(Runtime& runtime, const Kernels& kernels) {
  return std::make_unique<CpuThresholdOps>(runtime, kernels);
}

std::int64_t scan_bytes(const Runtime& runtime, const Kernels& kernels, Index rows, Index cols) {
  return QuantisedColumns::bytes(kernels.format, rows, cols) +
         bytes_of<Pair>(2 * buffer_pairs(rows), runtime.settings().threads);
}

}  // namespace tailcov::detail::host
