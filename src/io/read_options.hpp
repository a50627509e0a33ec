#pragma once

// Applies the `ReadOptions` that do not depend on the file's format: --columns, --drop-columns,
// --prices and --drop-missing.

#include "io/frame.hpp"

namespace tailcov::detail {

/// Tells repeated column names apart as A, A.1, A.2 and so on. In a dated table a repeat is
/// probably the same series twice, so there it throws `FileError`.
void make_names_distinct(Frame& frame);

/// Applies --columns and --drop-columns, whose numbers both count the frame's columns from 1. A
/// name to drop may also be that of something which is already left out.
void select_columns(Frame& frame, const ReadOptions& options);

/// With --prices, replaces the prices by their simple returns. Either way, it warns if the values
/// look like the other kind.
void apply_prices_option(Frame& frame, const ReadOptions& options);

/// Warns of a value that may mark missing cells, such as -999, which would be fitted as data.
void warn_of_marker(Frame& frame);

void drop_missing(Frame& frame, DropMissing what);

}  // namespace tailcov::detail
