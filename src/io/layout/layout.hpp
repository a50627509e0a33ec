#pragma once

// Decides what a frame's rows and columns stand for. The order of trust is the caller's options,
// then the headings, then the values: values confirm a heading or give a warning, and never remove
// anything by themselves. But --prices is the caller's word that there may be quotes.

#include <algorithm>

#include "io/frame.hpp"

namespace tailcov::detail {

struct Reading {
  const ReadOptions& options;
  const Context::Settings& settings;
  /// The name for a single series that the source does not name. It may be empty.
  std::string name{};
  /// Whether the caller needs a row for each of the source's, unless it is reshaped.
  bool keeps_rows = false;
};

/// Whether --drop-columns forbids the reader to leave out what the caller has not named.
inline bool keeps_all(const ReadOptions& options) {
  return std::ranges::count(options.drop_columns, "none") > 0;
}

/// Takes the header and the text columns of a source to labels, and applies the layouts that its
/// headings show. The frame then has an observation in each row, and no text column.
void apply_layout(Frame& frame, const Reading& reading);

/// Under --prices, and once the rows are in order of time: finds quotes and volumes by their
/// values, whatever the language of their headings. Without it, it only warns of quotes.
void judge_quotes_by_value(Frame& frame, const Reading& reading);

// The steps of `apply_layout`. Those that return true have reshaped the frame.

/// Takes the rows' labels from the text columns: dates if any has them, and otherwise the first.
void take_row_labels(Frame& frame, const ReadOptions& options);
/// Leaves out the rows that are no observations: totals and the like, and remarks among dates.
void drop_summary_rows(Frame& frame, const ReadOptions& options);
/// Whether the column's heading or cells say that it holds dates or times.
bool holds_dates(const TextColumn& column);
/// Joins series that each have a column of their own dates before them, as market terminals export.
bool join_series_dates(Frame& frame, const Reading& reading);
/// Pivots a table with a line for each date and series to a column for each series.
bool pivot_long_table(Frame& frame, const Reading& reading);
/// Keeps one field of each series, if the headings are quotes: open, high, low, close and so on.
bool take_one_field(Frame& frame, const Reading& reading);
/// Leaves out the columns beside the samples of a table that has a variable in each row:
/// identifiers, positions, lengths and p-values.
void drop_annotations(Frame& frame);

}  // namespace tailcov::detail
