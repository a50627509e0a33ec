#pragma once

// The repair of a residual whose trouble lies within a few columns, such as two share classes of
// one company. Shrinking those columns' correlations spares the other pairs a higher threshold.

#include <optional>
#include <vector>

#include "core/threshold/threshold_path.hpp"

namespace tailcov::detail {

/// Two columns are near-duplicates if their residuals' correlation is above this in size. It leaves
/// a margin below 1 - `kMinEigenvalue` for their correlations with other columns.
constexpr double kNearDuplicate = 0.92;

class LocalShrinkage {
 public:
  /// The path must outlive it.
  LocalShrinkage(const Communicator& comm, const ThresholdPath& path, ThresholdRule rule)
      : comm_(comm), path_(&path), rule_(rule) {}

  /// A factor of at most 1 for each of the p columns, for `SparseCorrelation::shrink`, or an empty
  /// list if all are 1. Successive calls must not lower `grid_index`.
  /// - A small connected component of the residual that is not safely positive definite is shrunk
  ///   toward its diagonal, by just enough.
  /// - Any other column is shrunk until none of its correlations is above `kNearDuplicate`.
  std::vector<double> factors_at(Index grid_index);

 private:
  Communicator comm_;
  const ThresholdPath* path_;
  ThresholdRule rule_;
  // All pairs that survive, from the first C at which they were few enough to gather.
  std::optional<std::vector<Pair>> every_edge_;
};

}  // namespace tailcov::detail
