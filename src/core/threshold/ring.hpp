#pragma once

#include <memory>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

/// Step V's scan of all pairs of columns, across all ranks, which pass panels of wide data
/// round a ring. Each rank ends with every pair that involves one of its own columns. Its indices
/// are rotated: its own columns count from 0, and the other ranks' follow cyclically.
std::unique_ptr<PairSet> scan_all_pairs(BackendView<DenseOps, ColumnOps, ThresholdOps> backend,
                                        Array unit_columns, ThresholdCursor& cursor);

/// The host memory that the ring takes on a rank with this many columns.
std::int64_t ring_bytes(Index rows, Index cols);

}  // namespace tailcov::detail
