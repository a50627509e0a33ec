#pragma once

// The vector code of the CPU back end: one table of functions for each instruction set.

#include <cstdint>

#include "core/backend/huber_solver.hpp"
#include "core/backend/pair.hpp"
#include "tailcov/context.hpp"

namespace tailcov::detail {

/// The layout of the bytes that a screen kernel multiplies.
///
/// A word is four consecutive rows of one column, a byte each. Columns are packed, as in a BLAS
/// micro-kernel, into panels of `width` columns, with word g of column c at g x width + c. The
/// kernel multiplies a "left" panel by a "right" panel, whose bytes are signed.
struct ScreenFormat {
  /// The number of columns in a left panel and in a right one. Together they make one tile of
  /// pairs.
  int left_width;
  int right_width;
  /// The integers lie within +-largest_value.
  int largest_value;
  /// Left panels store them plus this. It is `largest_value` where they must be unsigned, or else
  /// 0.
  int left_offset;
  /// Whether a word's products accumulate in two 16-bit lanes (for bytes 0-1 and bytes 2-3), or in
  /// one 32-bit lane.
  bool split_lanes;
  /// The length of a run: after this many words, the lanes are added into 32-bit totals and
  /// restart.
  std::int64_t words_per_run;
};

/// Consecutive packed panels of the left or the right side. Each column u is about d q, for
/// integers q and a step d.
struct ScreenPanels {
  /// The bytes of q, and those of `square_rounded_down`.
  const std::uint32_t* values;
  const std::uint32_t* squares;
  /// The fields of each column's `ColumnBounds`.
  const float* roots;
  const float* steps;
  const float* errors;
};

/// One call's work: the left panels from `first_row` up to `end_row` against the right panels from
/// `first_col` up to `end_col`. "Row" and "col" are the indices of a `Pair`.
struct ScreenBlock {
  ScreenPanels left;
  ScreenPanels right;
  /// The lanes' starting value, for each run and right column. It cancels the offset of the left
  /// bytes. With 16-bit lanes it also adds 2^15, so that they can be read as unsigned.
  const std::uint32_t* right_starts;
  /// The number of words in each column.
  std::int64_t words;
  /// How many of those the product of the squares takes.
  std::int64_t square_words;
  std::int32_t first_row;
  std::int32_t end_row;
  std::int32_t first_col;
  /// The last right panel may extend past this, into padding.
  std::int32_t end_col;
  /// From `screen_factor`.
  float factor;
};

/// Column-major doubles, whose first column has the index `first` in a `Pair`.
struct NumberedColumns {
  const double* values;
  std::int64_t stride;
  std::int64_t first;
};

struct Kernels {
  /// One pass of the Huber solver. `count` is a multiple of kRowPadding, and the padding has weight
  /// 0.
  HuberSums (*huber_sums)(const double* values, const double* weights, std::int64_t count,
                          double mean, double level);

  /// For the recheck. Stores in each pair's `mean` the sum of its products u_row u_col, and in its
  /// `sd` the sum of their squares; `set_moments` then finishes both. The bits do not depend on the
  /// pair's position in the list.
  void (*pair_sums)(NumberedColumns of_row, NumberedColumns of_col, std::int64_t padded_rows,
                    Pair* pairs, std::int64_t count);

  /// Writes the indices of each pair with col < row that the bounds cannot exclude, and returns
  /// their number. It may write one element past them.
  std::int64_t (*screen)(const ScreenBlock& block, Pair* candidates);

  ScreenFormat format;
};

extern const Kernels kPortableKernels;
#ifdef TAILCOV_X86_KERNELS
extern const Kernels kAvx2Kernels;
extern const Kernels kAvxVnniKernels;
extern const Kernels kAvx512Kernels;
extern const Kernels kAvx512VnniKernels;
#endif
#ifdef TAILCOV_ARM_KERNELS
extern const Kernels kNeonDotprodKernels;
#endif

/// The kernels for an instruction set, or null if this build or this processor cannot run them.
const Kernels* kernels_for(InstructionSet instructions);

}  // namespace tailcov::detail
