#pragma once

// Ordering, selecting and joining frames by the dates that label their rows.

#include <vector>

#include "io/frame.hpp"

namespace tailcov::detail {

/// If the rows' labels are dates, rewrites them in ISO form and sorts the rows by them. Returns
/// whether they are. It throws `FileError` if a date repeats, once the rows are sorted.
bool order_by_date(Frame& frame, const ReadOptions& options);

/// Throws `FileError` unless the frame `is_dated`. `purpose` names what needs the dates.
void require_dates(const Frame& frame, const char* purpose);
/// Keeps the rows within --from and --to.
void select_dates(Frame& frame, const ReadOptions& options);

/// The outer join of dated frames: all of their columns, and a row for each date that any has.
Frame joined(std::vector<Frame> frames, const Context::Settings& settings);

}  // namespace tailcov::detail
