#include "host/quantise.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <vector>

namespace tailcov::detail {
namespace {

constexpr Index kRowsPerWord = 4;

Index words_of(Index rows) { return ceil_div(rows, kRowsPerWord); }

// The position of column `col`'s item k, in panels of `width` columns that each have `count` items.
Index packed_at(Index col, Index width, Index count, Index k) {
  return (col / width * count + k) * width + col % width;
}

void pack(const std::uint8_t* bytes, Index words, Index width, Index col, std::uint32_t* panels) {
  std::uint32_t* first = panels + packed_at(col, width, words, 0);
  for (Index word = 0; word < words; ++word) {
    std::memcpy(first + word * width, bytes + word * kRowsPerWord, kRowsPerWord);
  }
}

}  // namespace

QuantisedColumns::QuantisedColumns(Runtime& runtime, const ScreenFormat& format,
                                   const Array& columns)
    : format_(format),
      rows_(columns.rows),
      words_(words_of(rows_)),
      runs_(ceil_div(words_, format.words_per_run)),
      padded_cols_(round_up(columns.cols, kPanelMultiple)),
      left_{{runtime.budget(), words_ * padded_cols_}, {runtime.budget(), words_ * padded_cols_}},
      right_{{runtime.budget(), words_ * padded_cols_}, {runtime.budget(), words_ * padded_cols_}},
      starts_(runtime.budget(), runs_ * padded_cols_),
      roots_(runtime.budget(), padded_cols_),
      steps_(runtime.budget(), padded_cols_),
      errors_(runtime.budget(), padded_cols_) {
  const std::vector<double> zeros(words_ * kRowsPerWord);
  runtime.for_ranges(padded_cols_, kPanelMultiple, [&](Index begin, Index end) {
    std::vector<std::uint8_t> scratch(3 * zeros.size());
    for (Index j = begin; j < end; ++j) {
      quantise(j < columns.cols ? columns.column(j) : zeros.data(), j, scratch);
    }
  });
}

std::int64_t QuantisedColumns::bytes(const ScreenFormat& format, Index rows, Index cols) {
  const Index words = words_of(rows);
  return bytes_of<std::uint32_t>(4 * words + ceil_div(words, format.words_per_run) + 3,
                                 round_up(cols, kPanelMultiple));
}

// The largest c for which q = round(c u) fits a byte, and no lane or total can overflow. It is 0
// for a column of zeros.
double QuantisedColumns::multiplier(const double* column, double largest) const {
  if (largest == 0) return 0;
  const double most = std::min(format_.largest_value / largest,
                               multiplier_within(0x1p31 - 2, to_double(rows_), rows_));
  if (!format_.split_lanes) return most;
  double max_lane_squares = 0;
  for (Index first = 0; first < words_; first += format_.words_per_run) {
    std::array<double, kRowsPerWord> squares{};
    for (Index word = first; word < std::min(words_, first + format_.words_per_run); ++word) {
      for (Index k = 0; k < kRowsPerWord; ++k)
        squares[k] += std::pow(column[word * kRowsPerWord + k], 2);
    }
    max_lane_squares =
        std::max({max_lane_squares, squares[0] + squares[1], squares[2] + squares[3]});
  }
  return std::min(most, multiplier_within(0x1p15 - 1, max_lane_squares, 2 * format_.words_per_run));
}

void QuantisedColumns::quantise(const double* column, Index col, std::span<std::uint8_t> scratch) {
  const Index count = words_ * kRowsPerWord;
  std::uint8_t* biased = scratch.data();
  std::uint8_t* signed_values = biased + count;
  std::uint8_t* squares = signed_values + count;
  double largest = 0;
#pragma omp simd simdlen(8) reduction(max : largest)
  for (Index t = 0; t < count; ++t) largest = std::max(largest, std::abs(column[t]));
  const double scale = multiplier(column, largest);
  const double g = square_scale(largest);
  const double step = scale > 0 ? 1 / scale : 0;
  const int offset = format_.largest_value;
  double error = 0;
#pragma omp simd reduction(+ : error)
  for (Index t = 0; t < count; ++t) {
    // Adding the offset makes the value positive, so that truncation rounds to the nearest integer.
    const int integer = static_cast<int>(column[t] * scale + (offset + 0.5)) - offset;
    error += (column[t] - step * integer) * (column[t] - step * integer);
    biased[t] = integer + format_.left_offset;
    signed_values[t] = integer;
    squares[t] = square_rounded_down(column[t], g);
  }
  const ColumnBounds bounds(step, error, g, rows_);
  roots_.data()[col] = bounds.root;
  steps_.data()[col] = bounds.step;
  errors_.data()[col] = bounds.error;
  pack(biased, words_, format_.left_width, col, left_.values.data());
  pack(squares, words_, format_.left_width, col, left_.squares.data());
  pack(signed_values, words_, format_.right_width, col, right_.values.data());
  pack(squares, words_, format_.right_width, col, right_.squares.data());

  for (Index run = 0; run < runs_; ++run) {
    std::array<std::uint32_t, kRowsPerWord> sums{};
    const Index first = run * format_.words_per_run;
    for (Index word = first; word < std::min(words_, first + format_.words_per_run); ++word) {
      for (Index k = 0; k < kRowsPerWord; ++k)
        sums[k] += static_cast<std::int8_t>(signed_values[word * kRowsPerWord + k]);
    }
    // The left bytes are q + offset, so each lane gains offset x (the sum of this column's q).
    // Start it at minus that. Lanes wrap, so only their final values need to be in range.
    const std::uint32_t low = 0U - format_.left_offset * (sums[0] + sums[1]);
    const std::uint32_t high = 0U - format_.left_offset * (sums[2] + sums[3]);
    const std::array halves{static_cast<std::uint16_t>(low + 0x8000),
                            static_cast<std::uint16_t>(high + 0x8000)};
    starts_.data()[packed_at(col, format_.right_width, runs_, run)] =
        format_.split_lanes ? std::bit_cast<std::uint32_t>(halves) : low + high;
  }
}

ScreenPanels QuantisedColumns::panels(const Side& side, Index first) const {
  return {.values = side.values.data() + first * words_,
          .squares = side.squares.data() + first * words_,
          .roots = roots_.data() + first,
          .steps = steps_.data() + first,
          .errors = errors_.data() + first};
}

// Any of the rows bound m from below. A share f of them lowers the screen's threshold on |s| from
// about `level` to level sqrt(f). So take as few as keep it above the rounding errors plus 3.3
// standard errors.
ScreenBlock QuantisedColumns::block(const QuantisedColumns& panel_columns, const ColumnPanel& panel,
                                    Tiles::Corner first, Tiles::Corner end, double level) const {
  constexpr double kRoundingErrors = 0.04;
  constexpr Index kFewestWords = 24;
  const double share = std::pow((kRoundingErrors + 3.3 / std::sqrt(to_double(rows_))) / level, 2);
  const double enough_words = share * to_double(words_);
  return {.left = panel_columns.panels(panel_columns.left_, first.row),
          .right = panels(right_, first.col),
          .right_starts = starts_.data() + first.col * runs_,
          .words = words_,
          .square_words = static_cast<Index>(
              std::min(std::max(enough_words, to_double(kFewestWords)), to_double(words_))),
          .first_row = static_cast<std::int32_t>(panel.first + first.row),
          .end_row = static_cast<std::int32_t>(panel.first + end.row),
          .first_col = static_cast<std::int32_t>(first.col),
          .end_col = static_cast<std::int32_t>(end.col),
          .factor = screen_factor(level, rows_)};
}

}  // namespace tailcov::detail
