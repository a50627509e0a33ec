#pragma once

#include <memory>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

/// What `ThresholdOps::scan_pairs` finds, for n > p. There the threshold falls toward the screen's
/// rounding errors, so that most pairs would pass it, and p x p matrices are no larger than the
/// data. So the moments of all pairs come from the Gram matrices of the columns and of their
/// squares.
///
/// A rank gets the pairs whose `col` is one of its columns, with indices that count from its first.
std::unique_ptr<PairSet> tall_pairs(BackendView<DenseOps, ColumnOps, ThresholdOps> backend,
                                    Array unit_columns, ThresholdCursor& cursor);

}  // namespace tailcov::detail
