#pragma once

#include <span>

#include "core/backend/backend_view.hpp"

namespace tailcov::detail {

/// Wherever rows are held out in folds, row t is in fold t mod `kFolds`.
constexpr Index kFolds = 5;

/// The default right-hand side z of the equation for the automatic Huber level: min(ln np, n/2).
double default_huber_z(Index rows, Index cols);

/// The level to use for a Huber mean of squared values. A numeric H is in the data's units, not
/// their squares', so it is replaced by the automatic level.
inline HuberLevel for_squares(const HuberLevel& level) {
  return std::holds_alternative<double>(level) ? Automatic{} : level;
}

/// Each column's Huber mean. `weights` has a value for each row, and sums to n. `observed` is
/// `MaskedData::observed`, which is empty for complete data.
HuberMeans huber_means(BackendView<DenseOps, ColumnOps, HuberOps> backend, const Array& data,
                       std::span<const double> weights, const HuberLevel& level, double z,
                       ConstBlock observed = {});

/// Step I: subtracts the unweighted Huber means from the data, and returns them.
HuberMeans centre(BackendView<DenseOps, ColumnOps, HuberOps> backend, Array& data,
                  const HuberLevel& level, ConstBlock observed = {});

}  // namespace tailcov::detail
