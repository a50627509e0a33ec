#pragma once

// Step V's kernels, which work through the pairs one rectangular part at a time:
//   1. A screen lists the candidates: the pairs that the bounds of core/threshold/screen.hpp cannot
//      exclude.
//   2. The recheck filters the candidates in single precision, decides the rest in double, and
//      appends the survivors.
//   3. If both lists had room, the part is committed.
// None of this waits for the host. After a part that overflows a list, the kernels of later parts
// do nothing, until the host has read the `ScanStatus` and queued that part again.

#include <algorithm>
#include <cstdint>
#include <span>

#include "core/backend/pair.hpp"
#include "cuda/cuda_backend.hpp"
#include "cuda/threshold/quantise.hpp"

namespace tailcov::detail::cuda {

/// The candidates among the 8 x 8 pairs that one thread screens. Bit a + 8b of the mask stands for
/// the pair (row + a, col + b) of the part. The recheck ignores bits that lie outside the part, or
/// on or above the diagonal.
struct alignas(16) Patch {
  static constexpr int kSide = 8;

  std::int32_t row;
  std::int32_t col;
  std::uint64_t mask;
};

/// The state of a run of parts, in device memory.
struct ScanStatus {
  struct Counts {
    /// The pairs whose moments were computed in double precision.
    Index rechecked;
    /// The pairs that survive at `Levels::to_find`.
    Index found;
    /// The length of the list of pairs, which holds those that survive at `Levels::to_keep`.
    Index kept;
  };

  /// The length of the list of patches. This and `counts.kept` go on rising when a list is full, so
  /// that they tell how much room was needed.
  Index patches;
  Counts counts;
  /// The counts after the last part that was committed, and the number of such parts.
  Counts committed;
  Index parts_committed;
  /// Nonzero once a part has overflowed.
  Index is_stalled;
};

/// Consecutive quantised columns: those along one side of a part.
struct PartSide {
  /// `first` must be a multiple of `kBytePadding`. Column 0 of `quantised` appears in a `Pair` as
  /// `numbered_from`.
  PartSide(const QuantisedColumns& quantised, Index first, Index count, Index numbered_from)
      : columns(quantised.columns.column_range(first, count)),
        first_number(numbered_from + first),
        values(quantised.values.data() + first * quantised.depth),
        squares(quantised.squares.data() + first * quantised.depth),
        rounded(quantised.rounded.data() + first * quantised.depth),
        roots(quantised.roots.data() + first),
        steps(quantised.steps.data() + first),
        errors(quantised.errors.data() + first),
        depth(quantised.depth) {}

  [[nodiscard]] constexpr int count() const { return static_cast<int>(columns.cols); }

  ConstBlock columns;
  /// The index in a `Pair` of the first of them.
  Index first_number;
  const std::int8_t* values;
  const std::int8_t* squares;
  const std::uint16_t* rounded;
  const float* roots;
  const float* steps;
  const float* errors;
  Index depth;
};

/// The pairs of each column of `rows` with each column of `cols`, and where to list the candidates.
struct Part {
  /// Whether the block of pairs from (row, col) with this many rows has any that the scan needs:
  /// within the part, and below the diagonal.
  [[nodiscard]] constexpr bool has_pairs_in(int row, int col, int height) const {
    return row < rows.count() && col < cols.count() &&
           col - row - height + 1 < rows.first_number - cols.first_number;
  }

  PartSide rows;
  PartSide cols;
  std::span<Patch> patches;
  ScanStatus* status;
};

/// The two levels of a `ThresholdCursor`.
struct Levels {
  double to_find;
  double to_keep;
};

// fused_screen.cu

/// The side of the tile of pairs that a block of the fused kernel computes.
constexpr int kFusedTile = 128;
/// Whether the current device has the fused kernel's instructions, and this build has code for it.
bool can_run_fused_screen();
/// Queues one kernel, which forms the two int8 products in registers and applies the bounds there.
void fused_screen(const Stream& stream, const Part& part, double level);

// cublas_screen.cu

/// Queues the two int8 products in cuBLAS, and a kernel that applies the bounds to them. `products`
/// must hold both, with each side rounded up to `kBytePadding`.
void cublas_screen(Device& device, const Part& part, double level,
                   std::span<std::int32_t> products);

// recheck.cu

/// Queues the reset of the status, for a list of pairs that holds `kept`.
void reset_status(const Stream& stream, ScanStatus* status, Index kept);
/// Queues the recheck of a screened part, and its commit.
void recheck(const Stream& stream, const Part& part, Levels levels, std::span<Pair> pairs);

// screen.cpp

/// A part's sides are multiples of `kFusedTile`, except at the end of the columns.
constexpr Index whole_tiles(Index length) {
  return std::max<Index>(length - length % kFusedTile, kFusedTile);
}

/// Either screen, with its workspace for parts of up to `height()` x `width()` pairs.
class Screen {
 public:
  /// Sizes the parts for these columns, within an eighth of the free budget.
  Screen(Device& device, ScreenKind kind, const QuantisedColumns& columns);
  /// The workspace for the smallest parts.
  static std::int64_t least_bytes(ScreenKind kind);

  [[nodiscard]] Index height() const { return height_; }
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] ScanStatus* status() const { return status_.data(); }
  [[nodiscard]] Index patch_capacity() const { return patches_.size(); }

  /// Queues the screen of one part, and returns that part for the recheck.
  Part queue(const PartSide& rows, const PartSide& cols, double level);

 private:
  Device* device_;
  ScreenKind kind_;
  Index height_;
  Index width_;
  Buffer<Patch> patches_;
  Buffer<std::int32_t> products_;
  Buffer<ScanStatus> status_;
};

/// The GPU's seconds for each pair, in a screen of made-up columns with several tiles for each
/// multiprocessor.
double time_screen(Device& device, ScreenKind kind);

}  // namespace tailcov::detail::cuda
