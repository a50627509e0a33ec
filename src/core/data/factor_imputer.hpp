#pragma once

// Predicts the missing cells ("gaps") of an IPSN fit; docs/gaps.md lists the steps.

#include <vector>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

struct GapModel {
  /// The prediction of the data is scores loadings'.
  Array scores{};
  Array loadings{};
  /// For each row, the expected share of its squared norm that lies in its observed cells.
  std::vector<double> coverage{};
};

/// Fits a low-rank factor model to the observed cells of the centred data, and fills the gaps from
/// it.
GapModel impute(BackendView<DenseOps, ColumnOps> backend, Block data, ConstBlock observed);

}  // namespace tailcov::detail
