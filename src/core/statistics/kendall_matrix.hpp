#pragma once

// Spatial Kendall's tau as a p x p matrix, for tall data. kendall.hpp defines it.

#include <span>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

struct KendallMatrix {
  Array values{};
  /// It is the mean over all pairs among the data's first `rows` rows. 0 if it is over other pairs.
  Index rows = 0;
  /// Its trace, which is the share of the pairs whose two rows differ.
  double trace = 1;
};

/// The mean over all pairs of rows. `squared_norms` are those of the data's rows.
///
/// `prefix`, if it is given, is the result for the data's first `prefix.rows` rows, however they
/// were centred. Their pairs are then not summed again. Cross-validation has it from its training
/// rows, and so saves 64% of the pairs.
KendallMatrix kendall_matrix(BackendView<DenseOps, ColumnOps, KendallOps> backend, ConstBlock data,
                             std::span<const double> squared_norms, KendallMatrix prefix = {});

/// The mean over the pairs within B = ceil(n / `block`) blocks. Row t is in block t mod B, so that
/// each block samples the whole of a time series.
KendallMatrix blocked_kendall_matrix(BackendView<DenseOps, ColumnOps, KendallOps> backend,
                                     ConstBlock data, std::span<const double> squared_norms,
                                     Index block);

/// The memory for the blocks that it gathers at a time, on a rank that has any.
std::int64_t gathered_block_bytes(BackendView<KendallOps> backend, Index rows, Index cols,
                                  Index block);

/// An upper bound on the rest of the workspace of either.
std::int64_t tall_kendall_bytes(BackendView<KendallOps> backend, Index rows, Index cols);

}  // namespace tailcov::detail
